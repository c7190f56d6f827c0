"""From a file of many parts to its classes: 10,000 parts beside 1,000, in each kind of format.

The time is this process's CPU time, with the libraries already loaded, so that the command's start
does not flatter the ratio.
"""

import gc
import json
import random
import tempfile
import time
from pathlib import Path

import congruo
from tests.bench import report
from tests.support.parts import gltf, three_mf

FEW = 1000


def _triangles(count):
    """One shape for every ten parts, each part in a place of its own."""
    draw = random.Random(1)
    shapes = [[[draw.randrange(1000) for _ in "xyz"] for _ in range(3)] for _ in range(count // 10)]
    return [[(x + 2000 * i, y, z) for x, y, z in shapes[i % len(shapes)]] for i in range(count)]


def _lines(pattern, points):
    return "".join(pattern.format(*point) + "\n" for point in points)


def _obj(parts):
    return "".join(f"g p{i}\n{_lines('v {} {} {}', p)}f -1 -2 -3\n" for i, p in enumerate(parts))


def _stl(parts):
    facets = (
        f"facet\nouter loop\n{_lines('vertex {} {} {}', p)}endloop\nendfacet\n" for p in parts
    )
    return f"solid\n{''.join(facets)}endsolid\n"


def _sdf(parts):
    head, atom = (
        "\n\n\n  3  0  0  0  0  0  0  0  0  0999 V2000\n",
        "{:10.1f}{:10.4f}{:10.4f} C   0  0",
    )
    return "".join(f"{head}{_lines(atom, p)}M  END\n$$$$\n" for p in parts)


def _geojson(parts):
    shapes = [{"geometry": {"type": "LineString", "coordinates": p}} for p in parts]
    return json.dumps({"type": "FeatureCollection", "features": shapes})


def _3mf(parts):
    item = '<item objectid="1" transform="1 0 0 0 1 0 0 0 1 {} {} {}"/>'
    return three_mf(_lines(item, [p[0] for p in parts]))


FILES = {
    "obj": _obj,
    "stl": _stl,
    "gltf": lambda parts: gltf([{"mesh": 0, "translation": p[0]} for p in parts]),
    "3mf": _3mf,
    "xyz": lambda parts: "".join(f"3\n\n{_lines('C {} {} {}', p)}" for p in parts),
    "sdf": _sdf,
    "geojson": _geojson,
}


def _seconds(path, count, tolerance):
    content = FILES[path.suffix[1:]](_triangles(count))
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    gc.collect()
    began = time.process_time()
    found = congruo.classes(congruo.read(path, split=True), tolerance=tolerance)
    seconds = time.process_time() - began
    classes = 1 if path.suffix in (".gltf", ".3mf") else count // 10
    assert (sum(len(each.sets) for each in found), len(found)) == (count, classes)
    return seconds


def main():
    with tempfile.TemporaryDirectory() as folder:
        for kind, tolerance in [*((kind, None) for kind in FILES), ("obj", 0.001)]:
            path, ratios = Path(folder, f"parts.{kind}"), []
            _seconds(path, 10, tolerance)
            for _ in range(report.RUNS):
                few, many = (_seconds(path, count, tolerance) for count in (FEW, 10 * FEW))
                print(f"{kind}: {few:.2f} s and {many:.2f} s")
                ratios.append(many / few)
            work = f"Classes of {10 * FEW:,} parts in {kind}" + ", within T" * bool(tolerance)
            report.ratio(work, f"{FEW:,} parts", ratios, at_most=12)
