"""Inspecting turned parts: the CPU time of a "no" for one flaw, beside a "yes" for the same part.

The flaw is one point moved 20 T along its circle, in either set; the slower of the two counts.
"""

import time

import numpy as np

import congruo
from tests.bench import report
from tests.support import rounded as sets
from tests.support import turned

T = 1e-4
POINTS = 20_000


def seconds(rng, a, b, expected):
    copy = sets.rounded(rng, b)
    start = time.process_time()
    verdict = congruo.compare(a, copy, tolerance=T)
    spent = time.process_time() - start
    if verdict.congruent is not expected:
        raise SystemExit(f"expected {expected}, but {verdict.reason}")
    return spent


def main():
    rng, worst = np.random.default_rng(0), np.zeros(report.RUNS)
    for name, whole in turned.parts(POINTS).items():
        flawed = turned.flawed(whole, 20 * T)
        seconds(rng, whole, whole, True)
        yes, *noes = (
            np.array([seconds(rng, a, b, a is b) for _ in range(report.RUNS)])
            for a, b in ((whole, whole), (whole, flawed), (flawed, whole))
        )
        no = np.maximum(*noes)
        print(f"{name}: yes {np.median(yes):.3g} s, no {np.median(no):.3g} s")
        worst = np.maximum(worst, no / yes)
    work = 'Tolerance, time for a "no" on a round shape with one flaw'
    report.ratio(work, 'a "yes"', worst.tolist(), at_most=5)
