"""Users' jobs: a town's buildings, docked poses, a mesh's faces, and a scene.

The first two are held against the release e599cee, which borrows today's kernel. Times are CPU
time after a small warm-up, so that imports and the command's start do not count.
"""

import gc
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

import congruo
from congruo import native
from tests.bench import report
from tests.support.data import ROOT, SHARED
from tests.support.parts import SAMPLES, gltf

RELEASE = "e599cee"
_TIMED = """
import congruo, time
congruo.classes(congruo.read({warm!r}, {hints}), tolerance=0.05)
began = time.process_time()
found = congruo.classes(congruo.read({path!r}, {hints}), tolerance={tolerance})
print(time.process_time() - began, len(found))
"""


def _released(folder):
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE, "core/congruo"])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    shutil.copy(native.kernel.__file__, folder / "core" / "congruo")
    return folder / "core"


def _in_process(core, warm, path, hints="", tolerance=None):
    given = {"warm": str(SAMPLES / warm), "path": str(SHARED / "jobs" / path)}
    code = _TIMED.format(**given, hints=hints, tolerance=tolerance)
    env = os.environ | {"PYTHONPATH": str(core), "OPENBLAS_NUM_THREADS": "1"}
    seconds, count = subprocess.check_output([sys.executable, "-c", code], env=env).split()
    print(f"{path}, in {core}: {float(seconds):.2f} s, {int(count):,} classes")
    return float(seconds)


def _seconds(work):
    gc.collect()
    began = time.process_time()
    assert work()
    return time.process_time() - began


def _against_the_release(folder):
    old, new = _released(folder), ROOT / "core"
    town = "buildings.geojson", "shapes/kotka.geojson"
    ratios = [
        _in_process(new, *town) / _in_process(old, *town, "split=True, metres=True", 0.05)
        for _ in range(report.RUNS)
    ]
    report.ratio("Classes of 2,208 buildings", RELEASE, ratios, at_most=1 / 3)
    poses = "conformers.sdf", "symmetry/1cbr_docking.sdf", "", 1
    before = _in_process(old, *poses)
    ratios = [_in_process(new, *poses) / before for _ in range(report.RUNS)]
    report.ratio("Classes of ten docked poses at T = 1", RELEASE, ratios, at_most=0.1)


def _faces(folder):
    mesh = trimesh.load(SHARED / "data" / "meshes" / "fandisk.obj", process=False)
    places = {"a": mesh.vertices, "exact": mesh.vertices[:, [1, 2, 0]]}
    places["rounded"] = Rotation.from_rotvec([0.3, 0.5, 0.9]).apply(mesh.vertices)
    for kind in ("obj", "stl"):
        for name, vertices in places.items():
            trimesh.Trimesh(vertices, mesh.faces, process=False).export(folder / f"{name}.{kind}")
        for name in ("exact", "rounded"):
            paths = folder / f"a.{kind}", folder / f"{name}.{kind}"

            def timed(paths=paths, **hints):
                return _seconds(lambda: congruo.compare(*(congruo.read(x, **hints) for x in paths)))

            timed()
            ratios = [timed() / timed(points_only=True) for _ in range(report.RUNS)]
            report.ratio(f"A yes with faces, {name} {kind}", "points alone", ratios, at_most=2)


def _scene(folder):
    """Ten meshes of 300 vertices, each placed four times by a quaternion."""
    rng = np.random.default_rng(1)
    meshes = [{"primitives": [{"attributes": {"POSITION": k + 1}}]} for k in range(10)]
    nodes = [{"mesh": k % 10, "rotation": rng.normal(size=4).round(7).tolist()} for k in range(40)]
    path = folder / "scene.gltf"
    path.write_text(gltf(nodes, more=rng.normal(size=(10, 300, 3)), meshes=meshes))

    def timed(tolerance=None, **hints):
        file = congruo.read(path, **hints)
        return _seconds(lambda: len(congruo.classes(file, tolerance=tolerance)) == 10)

    for points_only in (False, True):
        ratios = [
            timed(exact=True, points_only=points_only) / timed(0.001, points_only=points_only)
            for _ in range(report.RUNS)
        ]
        work = "A scene's exact classes" + ", by points alone" * points_only
        report.ratio(work, "a tolerance", ratios, at_most=1)


def main():
    with tempfile.TemporaryDirectory() as folder:
        for part in (_against_the_release, _faces, _scene):
            part(Path(folder))
