"""Files of many parts: samples, writers for some formats, and the commands run in this process."""

import base64
import contextlib
import io
import json
import re
import shlex
import zipfile

import numpy as np
import typer

import congruo
from congruo.points.batch import entries
from congruo_service.cli import files
from congruo_service.cli.advice import in_flags
from tests.support.data import ROOT
from tests.support.files import as_written

SAMPLES = ROOT / "tests" / "samples" / "parts"
TETRAHEDRON = [(0, 0, 0), (4, 0, 0), (0, 2, 0), (0, 0, 1)]


def sets(path, **hints):
    """Each set's sorted points, under the part of its name that follows the file's."""
    found = {}
    for chunk in as_written(path, **hints).read():
        name = chunk.set.removeprefix(str(path))
        found.setdefault(name, []).extend(point for point, _, _ in entries(chunk.batch))
    return {name: sorted(points) for name, points in found.items()}


def grouped(*sources, **options):
    """The classes, each as the sorted ends of its sets' names."""
    found = congruo.classes(sources, **options)
    return sorted(sorted(re.split("[#/]", name)[-1] for name in each.sets) for each in found)


def command(*arguments):
    """The exit status and all that is printed, without the cost of starting Python."""
    app = typer.Typer()
    files.register(app)
    output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with contextlib.redirect_stdout(output):
        try:
            status = app(list(map(str, arguments)), standalone_mode=False) or 0
        except congruo.Error as error:
            return 2, in_flags(error).message
    return status, output.buffer.getvalue().decode()


def flags_in(message):
    """Each flag that a message offers, with its value, as arguments."""
    switches = "--(?:split|metres|reflect|plane|exact|points-only|whole)"
    return [
        shlex.split(each) for each in re.findall(rf"{switches}|--\w+ (?:'.*?'|[\w.,-]*\w)", message)
    ]


def gltf(nodes, tops=None, more=(), **fields):
    """Mesh 0 is the tetrahedron. Each array of `more` is one more accessor of three floats."""
    arrays = [np.array(each, "<f4") for each in (TETRAHEDRON, *more)]
    data = b"".join(each.tobytes() for each in arrays)
    starts = np.cumsum([0, *(each.nbytes for each in arrays)]).tolist()
    tree = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": list(range(len(nodes))) if tops is None else tops}],
        "nodes": nodes,
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "mode": 6}]}],
        "accessors": [
            {
                "bufferView": 0,
                "byteOffset": at,
                "componentType": 5126,
                "type": "VEC3",
                "count": len(a),
            }
            for a, at in zip(arrays, starts, strict=False)
        ],
        "bufferViews": [{"buffer": 0, "byteLength": len(data)}],
        "buffers": [{"uri": f"data:;base64,{base64.b64encode(data).decode()}"}],
    }
    return json.dumps(tree | fields)


def three_mf(build, objects="", unit="millimeter", start="", **members):
    """Object 1 is the tetrahedron."""
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in TETRAHEDRON)
    model = (
        f'{start}<model unit="{unit}" xmlns="urn:core" xmlns:p="urn:production"><resources>'
        f'<object id="1"><mesh><vertices>{vertices}</vertices></mesh></object>{objects}'
        f"</resources><build>{build}</build></model>"
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in ({"3dmodel": model} | members).items():
            archive.writestr(f"3D/{name}.model", content)
    return stream.getvalue()


def shifted(points, *shift):
    return sorted(tuple(x + by for x, by in zip(p, shift, strict=True)) for p in points)
