"""`congruo.classes` with a tolerance, on sets of one size and one radius: ten times as many.

Half of the sets are rounded copies of the others. The times are CPU time, without the imports.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from tests.bench import report
from tests.support import data, rounded

T = "0.0001"
SIZES = (400, 4000)


def normalised_shapes(rng, count, points=10):
    shapes = rng.normal(size=(count, points, 2))
    shapes -= shapes.mean(axis=1, keepdims=True)
    return shapes / np.sqrt((shapes**2).sum(axis=(1, 2), keepdims=True) / points)


def seconds_to_group(folder, count):
    rng = np.random.default_rng(count)
    shapes = normalised_shapes(rng, count // 2)
    sets = {k: rounded.rounded(rng, shapes[k // 2]).tolist() for k in range(count)}
    path = data.write_sets(Path(folder) / "sets.jsonl", sets)
    start = time.process_time()
    found = rounded.classes(path, T)
    spent = time.process_time() - start
    assert len(found) == len(shapes)
    return spent


def main():
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        seconds_to_group(folder, 10)
        for _ in range(report.RUNS):
            few, many = (seconds_to_group(folder, count) for count in SIZES)
            print(f"{SIZES[0]:,} sets {few:.2f} s, {SIZES[1]:,} sets {many:.2f} s")
            ratios.append(many / few)
    report.ratio("Near classes, time for 4,000 sets", "400 sets", ratios, at_most=12)
