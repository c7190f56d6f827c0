"""Point groups: wrong answers and CPU time, beside SOFI and pymatgen.

Each set is turned, shifted, shuffled and rounded, clean or with each point moved by T/4. SOFI comes
with conda-forge's `ira`; `IRA_PYTHON` names the interpreter of an environment that holds it.
"""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import congruo
from tests.bench import peers, report
from tests.support import point_groups

T = 0.01
FULLERENES = 20
SCRIPT = Path(__file__).with_name("symmetry_peer.py")


def case(rng, points, labels, noise):
    points, labels = point_groups.turned(rng, points, labels, noise)
    return points.round(6).tolist(), labels, T


def families(rng, noise):
    for name, matrices in point_groups.in_space().items():
        # SOFI's time grows quickly with the points. Two orbits are enough for a large group.
        orbits = point_groups.orbits(rng, matrices, 4 if len(matrices) < 12 else 2, apart=1)
        yield name, case(rng, *orbits, noise)
    for name, labels in (("D∞h", "OCO"), ("C∞v", "OCN")):
        yield name, case(rng, np.outer([-1.2, 0, 1.2], [1, 0, 0]), labels, noise)


def ours(cases):
    for points, labels, tolerance in cases:
        start = time.process_time()
        group = congruo.symmetry(congruo.Points(points, labels), tolerance=tolerance).group
        yield group, time.process_time() - start


def theirs(peer, cases):
    """None if the peer is missing."""
    try:
        python = os.environ["IRA_PYTHON"] if peer == "SOFI" else peers.python_with("pymatgen")
    except (KeyError, subprocess.CalledProcessError):
        print(f"Skipped {peer}, which is not installed")
        return None
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "cases.json").write_text(json.dumps(cases))
        done = subprocess.run([python, SCRIPT, peer, path], check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout.splitlines()[-1])


def spelled(group):
    """pymatgen writes infinity as a star."""
    return group and group.replace("*", "∞")


def count_wrong_answers(rng):
    names, cases = zip(*families(rng, 0), *families(rng, T / 4), strict=True)
    answers = {"Congruo": list(ours(cases))} | {x: theirs(x, cases) for x in ("SOFI", "pymatgen")}
    half = len(cases) // 2
    for tool, rows in answers.items():
        if rows:
            wrong = [spelled(said) != name for name, (said, _) in zip(names, rows, strict=True)]
            counts = f"{sum(wrong[:half])} of {half} clean, {sum(wrong[half:])} of {half} noisy"
            print(f"{tool}: wrong on {counts}; {sum(spent for _, spent in rows):.2f} s", flush=True)
            if tool == "Congruo" and any(wrong):
                raise SystemExit(f"wrong on {np.array(names)[wrong]}")


def time_fullerenes(rng):
    atoms = point_groups.buckminsterfullerene()
    cases = [case(rng, atoms, ["C"] * 60, 0) for _ in range(report.RUNS * FULLERENES)]
    answers = {"Congruo": list(ours(cases))}
    answers |= {x: theirs(x, cases) for x in ("SOFI", "pymatgen", "pymatgen's motions")}
    seconds = {
        tool: np.median(np.reshape([spent for _, spent in rows], (report.RUNS, -1)), axis=1)
        for tool, rows in answers.items()
        if rows
    }
    print("C60:", ", ".join(f"{tool} {np.median(x) * 1000:.1f} ms" for tool, x in seconds.items()))
    if (other := seconds.get("pymatgen's motions")) is not None:
        work = "Symmetry, speed for the group and the motions of C60"
        report.ratio(work, "pymatgen", list(other / seconds["Congruo"]), at_least=1)


def main():
    # Idle BLAS threads spin, which would count against the peers as CPU time.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    rng = np.random.default_rng(0)
    count_wrong_answers(rng)
    time_fullerenes(rng)
