"""The fold and the replay on long numbers and escaped labels, beside the same on short numbers.

Each event has one point, or as many as `POINTS=` says. The replay includes saving the snapshots.
"""

import os
import random
from collections import defaultdict

from congruo import native
from tests.bench import load, report
from tests.bench.bench_replay import time_replay
from tests.support.catalog import metric
from tests.support.spellings import SPELLINGS

POINTS = int(os.environ.get("POINTS", "1"))
EVENTS, SETS = 2_500_000 if POINTS == 1 else 20_000_000 // POINTS, 100
CASES = {
    2: ["escaped label", "38 digits", "doubles, 1e±20"],
    3: ["escaped label", "38 digits", "doubles, 1e±300"],
}

# Making every value would take longer than the benchmark. With a prime, every set gets a mix.
_DISTINCT_VALUES = 20_011 if POINTS == 1 else 211


def main():
    print(f"{EVENTS:,} events of {POINTS:,} points over {SETS} sets, {native.name()}")
    ratios = defaultdict(list)
    for _ in range(report.RUNS):
        with load.deployments() as holding:
            for dimension, names in CASES.items():
                short = _rates(holding, "short", dimension)
                for name in names:
                    for work, rate in _rates(holding, name, dimension).items():
                        ratios[f"{work}, {dimension}D, {name}"].append(rate / short[work])
    for work, found in sorted(ratios.items()):
        report.ratio(work, "short numbers", found, at_least=0.33)


def _rates(holding, name, dimension):
    rng, keys = random.Random(0), [b"set-%d" % index for index in range(SETS)]
    values = [SPELLINGS[name].event(rng, dimension, POINTS) for _ in range(_DISTINCT_VALUES)]
    events = [(keys[n % SETS], values[n % len(values)]) for n in range(EVENTS)]
    with holding(events) as deployment:
        worker = deployment.worker("fold", wait=False, roles="fold")
        fold = load.committed_rate(deployment, deployment.names.fold_group, EVENTS, [worker])
        replay = EVENTS / time_replay(deployment, events)
        assert metric(worker, "congruo_fold_twin_events_total") == (0 if native.enabled else EVENTS)
    print(f"{dimension}D, {name}: fold {fold:,.0f} events/s, replay {replay:,.0f}", flush=True)
    return {"Fold": fold, "Replay": replay}
