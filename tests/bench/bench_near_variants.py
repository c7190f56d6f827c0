"""Variants of one part, in the near stage: four times as many.

Each variant has one of 200 points moved by 50 T, and all arrive at once. There is no broker. The
times are the CPU time of the table and of its jobs' processes, without their start.
"""

import tempfile
from pathlib import Path

import numpy as np
import psutil

from tests.bench import report
from tests.bench.bench_variants import SIZES, T
from tests.support import near, rounded, variants
from tests.support.classifier import Table, carried


def cpu():
    own = psutil.Process()
    return sum(sum(each.cpu_times()[:2]) for each in (own, *own.children()))


def seconds_to_group(table, sets):
    before = len(near.groups(table.settled()))
    for points in sets:
        table.change(f"set-{points[0]}", **carried(points.tolist()))
    began = cpu()
    found = table.settled(timeout=600)
    return cpu() - began, len(near.groups(found)) - before


def main():
    rng, worst = np.random.default_rng(0), np.zeros(report.RUNS)
    with tempfile.TemporaryDirectory() as folder, Table(Path(folder)) as table:
        seconds_to_group(table, [rounded.uniform(rng, 9) for _ in range(2000)])
        for name, (part, rows) in variants.kinds(rng).items():
            ratios = []
            for _ in range(report.RUNS):
                # Each load has a part of another size, so that it meets no earlier class.
                parts = (part * rng.uniform(1, 1.2) for _ in SIZES)
                sets = [variants.of(rng, x, n, T, rows) for x, n in zip(parts, SIZES, strict=True)]
                (few, _), (many, classes) = (seconds_to_group(table, each) for each in sets)
                ratios.append(many / few)
            print(f"{name}: {few:.2f} s, and {many:.2f} s for {classes} classes", flush=True)
            worst = np.maximum(worst, ratios)
    work = f"Variants of one part in the near stage, time for {SIZES[1]}"
    report.ratio(work, f"{SIZES[0]} variants", worst.tolist(), at_most=8)
