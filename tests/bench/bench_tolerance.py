"""Matching rounded copies: wrong answers and CPU time, beside rmsd and pymatgen.

Every set is 3D, as the peers require, and every copy is turned, shifted, shuffled and rounded to
six decimals. A peer says "yes" when the RMSD that it reports is at most T, which is easier to meet
than our largest distance. An answer other than the known one is wrong, "undecided" included.
"""

import os
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import congruo
from tests.bench import peers, report
from tests.support import data
from tests.support import rounded as sets

T = 1e-4
SIZES = (12, 27, 60, 125, 216)
SEEDS = 4
MOST_MESH_POINTS = 700
PEERS = ("rmsd", "pymatgen")


def originals():
    for family, (make, _) in sets.FAMILIES.items():
        for n in SIZES:
            for seed in range(SEEDS):
                rng = np.random.default_rng([n, seed, *family.encode()])
                yield family, rng, make(rng, n, 3)
    for name in sets.MESHES if data.SHARED.exists() else ():
        if len(points := sets.mesh(name)) <= MOST_MESH_POINTS:
            yield "meshes", np.random.default_rng(list(name.encode())), points


def cases():
    for family, rng, a in originals():
        yield family, True, a, sets.rounded(rng, a)
        yield family, False, a, sets.rounded(rng, sets.stretched(a, 100 * T))
        if family in sets.CHIRAL:
            yield family, False, a, sets.rounded(rng, sets.mirrored(a))


def ours(pairs):
    for a, b in pairs:
        start = time.process_time()
        congruent = congruo.compare(a, b, tolerance=T).congruent
        yield congruent, time.process_time() - start


def theirs(peer, pairs):
    arrays = {f"{n}{k}": x for k, pair in enumerate(pairs) for n, x in zip("ab", pair, strict=True)}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder) / "cases.npz", **arrays)
        rows = peers.run([peer], Path(__file__).with_name("tolerance_peer.py"), peer, path)
    return [(None if distance is None else distance <= T, spent) for distance, spent in rows]


def count_wrong_answers():
    known = list(cases())
    pairs = [(a, b) for *_, a, b in known]
    answers = {"congruo": list(ours(pairs))} | {peer: theirs(peer, pairs) for peer in PEERS}
    print("Wrong answers, as copies missed + others not refused")
    print(f"{'family':10}{'pairs':>12}", *(f"{name:>12}" for name in answers))
    totals = Counter((family, truth) for family, truth, *_ in known)
    tallies = [totals] + [
        Counter(case[:2] for case, (said, _) in zip(known, rows, strict=True) if said != case[1])
        for rows in answers.values()
    ]
    for family in dict.fromkeys(family for family, _ in totals):
        cells = (f"{tally[family, True]} + {tally[family, False]}" for tally in tallies)
        print(f"{family:9}", *(f"{cell:>12}" for cell in cells))
    seconds = (sum(spent for _, spent in rows) for rows in answers.values())
    print(f"{'CPU seconds':22}", *(f"{each:12.2f}" for each in seconds), flush=True)


def group_footprints():
    with tempfile.TemporaryDirectory() as folder:
        before, after = sets.footprint_groups(Path(folder), T)
    same = "the same" if before == after else "NOT THE SAME"
    print(f"Footprints: {len(before):,} groups; turned and rounded, {len(after):,}; {same}")


def uniform_pairs(n, count):
    rng = np.random.default_rng(n)
    return [(a, sets.rounded(rng, a)) for a in (sets.uniform(rng, n) for _ in range(count))]


def seconds_to_match(answers, name="congruo"):
    said, spent = zip(*answers, strict=True)
    if not all(said):
        print(f"({name} missed {len(said) - sum(map(bool, said))} of {len(said)} timed copies)")
    return np.array(spent)


def main():
    # Idle BLAS threads spin, which would count against the peers as CPU time.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    list(ours(uniform_pairs(10, 1)))
    count_wrong_answers()
    if data.SHARED.exists():
        group_footprints()

    pairs = uniform_pairs(1000, report.RUNS)
    own = seconds_to_match(ours(pairs))
    other = {peer: seconds_to_match(theirs(peer, pairs), peer) for peer in PEERS}
    times = (f"{name} {np.median(each):.3g} s" for name, each in {"congruo": own, **other}.items())
    print("1,000 uniform points:", ", ".join(times))
    work = "Tolerance, speed at 1,000 points"
    report.ratio(work, "rmsd's inertia-Hungarian", list(other["rmsd"] / own), at_least=30)

    small, large = (seconds_to_match(ours(uniform_pairs(n, report.RUNS))) for n in (10**5, 10**6))
    print(f"10⁵ points: {np.median(small):.3g} s; 10⁶ points: {np.median(large):.3g} s")
    report.ratio("Tolerance, time for 10⁶ points", "10⁵ points", list(large / small), at_most=25)
