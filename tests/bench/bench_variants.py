"""Variants of one part, in `congruo classes --tolerance`: four times as many.

Each variant has one of 200 points moved by 50 T. The times are CPU time, without the imports.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from tests.bench import report
from tests.support import data, rounded, variants

T = 1e-4
SIZES = (200, 800)


def seconds_to_group(folder, sets):
    path = data.write_sets(Path(folder) / "sets.jsonl", dict(enumerate(x.tolist() for x in sets)))
    start = time.process_time()
    found = rounded.classes(path, T)
    return time.process_time() - start, len(found)


def main():
    rng, worst = np.random.default_rng(0), np.zeros(report.RUNS)
    with tempfile.TemporaryDirectory() as folder:
        seconds_to_group(folder, [rounded.uniform(rng, 200)] * 2)
        for name, (part, rows) in variants.kinds(rng).items():
            ratios = []
            for _ in range(report.RUNS):
                sets = [variants.of(rng, part, count, T, rows) for count in SIZES]
                (few, _), (many, classes) = (seconds_to_group(folder, each) for each in sets)
                ratios.append(many / few)
            print(f"{name}: {few:.2f} s, and {many:.2f} s for {classes} classes", flush=True)
            worst = np.maximum(worst, ratios)
    work = f"Variants of one part, time for {SIZES[1]}"
    report.ratio(work, f"{SIZES[0]} variants", worst.tolist(), at_most=8)
