"""`find` beside IRA and as the whole grows, and `diff` beside `compare`, by CPU time.

Sets are uniform in a cube. A pattern is a point and its nine nearest neighbours. Each copy is
turned, shifted, shuffled and rounded to six decimals. IRA is conda-forge's `ira`: set IRA_PYTHON to
the Python of an environment that has it.
"""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import congruo
from tests.bench import report
from tests.support import rounded as sets

T = 1e-4
EDITS = 100


def timed(question, a, b):
    start = time.process_time()
    return question(a, b, tolerance=T), time.process_time() - start


def planted(rng, count):
    whole = sets.uniform(rng, count)
    nearest = np.argpartition(np.linalg.norm(whole - whole[0], axis=1), 10)[:10]
    return sets.rounded(rng, whole[nearest]), whole


def seconds_to_find(pattern, whole):
    found, spent = timed(congruo.find, pattern, whole)
    assert len(found) == 1 and found.finished, found.reason
    return spent


def beside_ira(rng):
    if not (python := os.environ.get("IRA_PYTHON")):
        print("IRA is skipped, since IRA_PYTHON is not set")
        return
    pairs = [planted(rng, 2000) for _ in range(report.RUNS)]
    own = np.array([seconds_to_find(*pair) for pair in pairs])
    arrays = {f"{n}{k}": x for k, pair in enumerate(pairs) for n, x in zip("ab", pair, strict=True)}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder) / "cases.npz", **arrays)
        command = [python, Path(__file__).with_name("ira_peer.py"), path]
        done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    distances, theirs = np.array(json.loads(done.stdout.splitlines()[-1])).T
    print(
        f"10 points among 2,000: {np.median(own):.3g} s; IRA {np.median(theirs):.3g} s, "
        f"and it found {(distances <= T).sum()} of {len(pairs)}"
    )
    report.ratio("Find, speed for 10 points among 2,000", "IRA", list(theirs / own), at_least=10)


def as_the_whole_grows(rng):
    runs = [
        [seconds_to_find(*planted(rng, 10**power)) for power in (4, 5, 6)]
        for _ in range(report.RUNS)
    ]
    small, middle, large = np.array(runs).T
    print("Among 10⁴, 10⁵ and 10⁶ points:", *(f"{x:.3g} s" for x in np.median(runs, axis=0)))
    report.ratio("Find, time among 10⁵ points", "10⁴ points", list(middle / small), at_most=12)
    report.ratio("Find, time among 10⁶ points", "10⁵ points", list(large / middle), at_most=12)


def beside_compare(rng):
    """Half of the edits remove a point, and half add one."""
    runs = []
    for _ in range(report.RUNS):
        a = sets.uniform(rng, 10**6)
        edited = np.concatenate([a[EDITS // 2 :], sets.uniform(rng, EDITS // 2)])
        verdict, to_compare = timed(congruo.compare, a, sets.rounded(rng, a))
        found, to_diff = timed(congruo.diff, a, sets.rounded(rng, edited))
        assert verdict and found.best and sum(found.counts.values()) == EDITS, found.reason
        runs.append((to_diff, to_compare))
    print("10⁶ points: diff {:.3g} s; compare {:.3g} s".format(*np.median(runs, axis=0)))
    ratios = [ours / other for ours, other in runs]
    report.ratio("Diff, time for 10⁶ points and 100 edits", "compare", ratios, at_most=5)


def main():
    # Idle BLAS threads spin, which would count against the peer as CPU time.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    rng = np.random.default_rng(0)
    seconds_to_find(*planted(rng, 100))
    beside_ira(rng)
    as_the_whole_grows(rng)
    beside_compare(rng)
