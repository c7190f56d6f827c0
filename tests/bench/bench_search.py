"""One look-up among KiCad's footprints, beside `congruo classes` on them without a tolerance.

The times are the CPU time of whole commands. The slowest of the queries counts.
"""

import json
import resource
import tempfile
from pathlib import Path

import numpy as np

from tests.bench import report
from tests.support import data, rounded
from tests.support.deployment import run_congruo

QUERIES = {
    "Diode_SMD:D_0402_1005Metric": "0.02",
    "Package_SO:SOIC-8_3.9x4.9mm_P1.27mm": "0.05",
    "Package_QFP:LQFP-64_10x10mm_P0.5mm": "0.05",
}


def seconds(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = run_congruo(*map(str, arguments), "--json")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        raise SystemExit(done.stderr or f"{arguments} found nothing")
    return sum(after[:2]) - sum(before[:2]), len(done.stdout.splitlines())


def main():
    library = data.SHARED / "data/footprints/footprints.jsonl"
    if not library.exists():
        print("Skipped, for want of the footprints")
        return
    pads = {row["set"]: row["points"] for row in map(json.loads, library.read_text().splitlines())}
    rng, ratios = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(report.RUNS):
            (base, _), slowest = seconds("classes", library), 0
            for name, tolerance in QUERIES.items():
                query = Path(folder) / "query.csv"
                np.savetxt(query, rounded.rounded(rng, np.array(pads[name], float)), "%.6f", ",")
                spent, hits = seconds("search", query, library, "--tolerance", tolerance)
                print(f"{name}: {hits} hits in {spent:.2f} s; classes {base:.2f} s", flush=True)
                slowest = max(slowest, spent)
            ratios.append(slowest / base)
    report.ratio("Search, time for one look-up", "exact classes", ratios, at_most=2)
