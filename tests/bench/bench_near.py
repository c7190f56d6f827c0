"""Sets a second from the points topic to their near classes, beside exact matches.

Two workers are ready before the first event is sent, and the clock stops when the last set is
listed in a class. The exact catalog gets the footprints as they are, and the near stage gets them
turned and rounded. The second load has one size of set, so that a single partition decides for all.
"""

import json
import time

import numpy as np

from tests.bench import load, report
from tests.bench.bench_near_index import normalised_shapes
from tests.support import catalog, data, near, rounded
from tests.support.deployment import eventually

FOOTPRINTS = data.SHARED / "data" / "footprints" / "footprints.jsonl"
ONE_BUCKET_SETS = 6000

EXACT = {"roles": "fold,jobs,catalog"}
NEAR = {"roles": "fold,jobs", "tolerance": near.T}


def as_events(sets):
    return [
        (name.encode(), json.dumps({"op": "insert", "points": points}).encode())
        for name, points in sets.items()
    ]


def turned(sets):
    rng = np.random.default_rng(3)
    return {name: rounded.rounded(rng, np.array(x, float)).tolist() for name, x in sets.items()}


def one_bucket(count):
    shapes = normalised_shapes(np.random.default_rng(1), count // 2).round(6).tolist()
    return {f"set-{k}": shapes[k // 2] for k in range(count)}


def start(deployment, settings, names="ab"):
    given = settings | {"kafka_session_timeout_ms": 30_000}
    workers = [deployment.worker(name, False, **given) for name in names]
    path = f"/classes?limit=1&near={'tolerance' in settings}"
    for worker in workers * 2:
        worker.wait_until(worker.is_ready, 900)
    return workers, lambda: catalog.page(workers[0], path)


def sets_a_second(deployment, listing, sets):
    """The rate, and how many classes they added."""
    events, before = as_events(sets), listing()
    began = time.perf_counter()
    load.produce(deployment, events)
    eventually(lambda: listing()["total_sets"] == before["total_sets"] + len(sets), 900)
    rate = len(sets) / (time.perf_counter() - began)
    return rate, listing()["total_classes"] - before["total_classes"]


def _measure(holding, settings, sets):
    with holding([], partitions=4) as deployment:
        workers, listing = start(deployment, settings)
        rate, classes = sets_a_second(deployment, listing, sets)
        return rate, classes, max(map(load.peak_memory, workers)) / 2**20


def main():
    loads = {"one bucket": (one_bucket(ONE_BUCKET_SETS), ONE_BUCKET_SETS // 2)}
    if FOOTPRINTS.exists():
        rows = map(json.loads, FOOTPRINTS.read_text().splitlines())
        loads["footprints"] = {row["set"]: row["points"] for row in rows}, 6278
    with load.deployments() as holding:
        for name, (sets, shapes) in loads.items():
            ratios = []
            for _ in range(report.RUNS):
                exact, _, _ = _measure(holding, EXACT, sets)
                rate, classes, memory = _measure(holding, NEAR, turned(sets))
                assert classes == shapes, classes
                print(
                    f"{name}: exact {exact:,.0f} sets/s; near {rate:,.0f} sets/s, "
                    f"{classes:,} classes, {memory:.0f} MiB a worker"
                )
                ratios.append(rate / exact)
            report.ratio(f"Near classes, {name}", "exact matches", ratios, at_least=0.5)
