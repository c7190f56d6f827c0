"""Times a peer on saved arrays, in the peer's own environment: `NAME FILE…`."""

import json
import sys
import time
import warnings

import numpy as np


def trimesh(points):
    from trimesh import PointCloud

    # Its identifier overflows on large coordinates, which costs it no time.
    warnings.simplefilter("ignore", RuntimeWarning)
    return lambda: PointCloud(points).identifier_hash


def rmsd(a, b):
    from rmsd import kabsch_rmsd, reorder_inertia_hungarian

    carbon = np.full(len(a), 6)

    def residual():
        p, q = a - a.mean(axis=0), b - b.mean(axis=0)
        return float(kabsch_rmsd(q[reorder_inertia_hungarian(carbon, carbon, p, q)], p))

    return residual


def timed(work, times=3):
    """The median time of a call after the first, and its answer."""
    answer, seconds = work(), []
    for _ in range(times):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds)), answer


if __name__ == "__main__":
    name, *paths = sys.argv[1:]
    print(json.dumps(timed({"trimesh": trimesh, "rmsd": rmsd}[name](*map(np.load, paths)))))
