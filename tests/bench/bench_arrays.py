"""`congruo.sign` and `congruo.compare` on NumPy arrays, beside trimesh and rmsd.

Each side is timed on the same arrays, in a process that has loaded it and called it once. The
points are uniform in a box of three different sides, so that rmsd finds clear axes of inertia.
"""

import tempfile
from pathlib import Path

import numpy as np

import congruo
from congruo import native
from tests.bench import array_peers, peers, report

TRIMESH, RMSD = ("trimesh", "scipy", "xxhash"), ("rmsd",)
THIRDS = np.array([[2, -1, 2], [2, 2, -1], [-1, 2, 2]])
"""Three times a rotation."""


def main():
    print(native.name())
    a, b = pair(10**6)
    _sign("an int64 array", a, b, at_most=1)
    _sign("a float64 array of three decimals", a / 1000, b / 1000, at_most=2)
    _compare(*pair(1000))


def pair(count):
    """Whole points, and the same ones turned, shifted and shuffled."""
    rng = np.random.default_rng(0)
    thirds = rng.integers(0, [300_000, 200_000, 100_000], (count, 3))
    return 3 * thirds, rng.permutation(thirds @ THIRDS.T + [17, -400_000, 5])


def _sign(what, points, copy, at_most):
    expected, ratios = congruo.sign(copy).signature, []
    assert congruo.sign(np.vstack([copy[1:], copy[:1] + 1])).signature != expected
    for _ in range(report.RUNS):
        theirs, _ = _peer(TRIMESH, points)
        ours, signed = array_peers.timed(lambda: congruo.sign(points))
        assert signed.signature == expected
        print(f"sign {ours * 1e3:.1f} ms, trimesh {theirs * 1e3:.1f} ms")
        ratios.append(ours / theirs)
    report.ratio(f"Time to sign 10⁶ 3D points in {what}", "trimesh", ratios, at_most=at_most)


def _compare(a, b):
    ratios = []
    for _ in range(report.RUNS):
        theirs, residual = _peer(RMSD, a, b)
        ours, verdict = array_peers.timed(lambda: congruo.compare(a, b), times=201)
        assert sorted(map(verdict.motion.apply, a.tolist())) == sorted(map(tuple, b.tolist()))
        found = "finds the match" if residual < 1e-3 else f"misses the match by {residual:.3g}"
        print(f"compare {ours * 1e3:.3f} ms, rmsd {theirs * 1e3:.0f} ms and {found}")
        ratios.append(theirs / ours)
    report.ratio("Compare 1,000 3D points in int64 arrays", "rmsd", ratios, at_least=300)


def _peer(requirements, *arrays):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{index}.npy") for index in range(len(arrays))]
        for path, array in zip(paths, arrays, strict=True):
            np.save(path, array)
        return peers.run(requirements, array_peers.__file__, requirements[0], *paths)
