"""Prints the benchmarks' ratios, and keeps the latest of each for the chart."""

import json
import os
import statistics

from tests.support.data import ROOT

RUNS = int(os.environ.get("RUNS", "3"))
RESULTS = ROOT / "build" / "bench.json"


def ratio(work, against, ratios, *, at_least=None, at_most=None):
    """One row: the ratio from each run, and its target.

    A ratio of speeds (ours ÷ theirs) has `at_least`; one of times or sizes has `at_most`.
    """
    median = statistics.median(ratios)
    is_met = median >= at_least if at_most is None else median <= at_most
    target = f"at least {at_least:.3g}×" if at_most is None else f"at most {at_most:g}×"
    runs = ", ".join(f"{each:.3g}" for each in ratios)
    outcome = "met" if is_met else "MISSED"
    print(f"{work}, against {against}: {median:.3g}× ({runs}); {target}, {outcome}", flush=True)

    rows = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    rows[f"{work}, against {against}"] = {"median": median, "least": at_least, "most": at_most}
    RESULTS.parent.mkdir(exist_ok=True)
    RESULTS.write_text(json.dumps(rows, indent=2))
