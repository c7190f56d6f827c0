"""`scale=True`: the CPU time of each question, beside that of the same question without it.

For `compare`, the rigid question gets a copy of the same size, and the other a larger one.
`classes` and `search` get KiCad's footprints as they are, where a scale finds many more copies.
"""

import time
from collections import defaultdict
from functools import partial

import numpy as np

import congruo
from tests.bench import report
from tests.support import data, rounded

T = 1e-4


def seconds(question, repeats=1):
    start = time.process_time()
    for _ in range(repeats):
        question()
    return (time.process_time() - start) / repeats


def checked(expected, *sets, **options):
    if congruo.compare(*sets, **options).congruent is not expected:
        raise SystemExit(f"a comparison with {options} did not give {expected}")


def comparisons(rng):
    """Each has a name, the two questions, and how often to ask them."""
    for count, repeats in ((30, 30), (50_000, 1)):
        a = rounded.uniform(rng, count)
        for answer, b in ((True, a), (False, rounded.mirrored(a))):
            rigid = partial(checked, answer, a, rounded.rounded(rng, b), tolerance=T)
            larger = rounded.rounded(rng, 25.4 * b)
            scaled = partial(checked, answer, a, larger, tolerance=T, scale=True)
            yield f"compare {count:,} points, {answer}", rigid, scaled, repeats
        whole = rng.integers(0, 10**6, (count, 3))
        turned = rng.permutation(whole[:, [1, 2, 0]])
        rigid = partial(checked, True, whole, turned + 7)
        scaled = partial(checked, True, whole, turned * 25 + 7, scale=True)
        yield f"compare {count:,} points exactly", rigid, scaled, repeats


def footprints():
    path = data.SHARED / "data/footprints/footprints.jsonl"
    pads = [(x, y) for x in (-2.475, 2.475) for y in (-1.905, -0.635, 0.635, 1.905)]
    for tolerance in (None, T) if path.exists() else ():
        for name, ask in (("classes", congruo.classes), ("search", partial(congruo.search, pads))):

            def question(scale, ask=ask, tolerance=tolerance):
                ask(congruo.read(path), tolerance=tolerance, scale=scale)

            yield (
                name + ("" if tolerance else " exactly"),
                partial(question, False),
                partial(question, True),
                1,
            )


def main():
    worst = defaultdict(lambda: np.zeros(report.RUNS))
    for scale in (False, True):
        congruo.classes({1: [(0, 0)], 2: [(1, 1)]}, tolerance=T, scale=scale)
    for name, rigid, scaled, repeats in (*comparisons(np.random.default_rng(0)), *footprints()):
        runs = [(seconds(rigid, repeats), seconds(scaled, repeats)) for _ in range(report.RUNS)]
        without, with_scale = np.array(runs).T
        print(f"{name}: {np.median(without):.3g} s, and {np.median(with_scale):.3g} s", flush=True)
        kind = f"exact {name.split()[0]}" if name.endswith("exactly") else "a tolerance's questions"
        worst[kind] = np.maximum(worst[kind], with_scale / without)
    for kind, ratios in worst.items():
        report.ratio(f"Scale, time for {kind}", "one size", ratios.tolist(), at_most=3)
