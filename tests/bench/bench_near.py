"""Small sets a second from the points topic to their near classes, beside e599cee and the command.

Each side is two workers, which have grouped a few hundred other sets before the clock starts. It
stops when the last set is listed in a class. The sets are turned and rounded. One load has one size
of set, so that a single partition decides for all.
"""

import json
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from congruo import native
from congruo_service.local.broker import LocalBroker
from tests.bench import load, report
from tests.bench.bench_near_index import normalised_shapes
from tests.bench.bench_sets import command_rate, report_rates
from tests.support import catalog, data, near, released, rounded
from tests.support.deployment import Deployment, eventually

FOOTPRINTS = data.SHARED / "data" / "footprints" / "footprints.jsonl"
ONE_BUCKET_SETS, FIRST_SETS = 12_000, 800

NEAR = {"roles": "fold,jobs", "tolerance": near.T, "kafka_session_timeout_ms": 30_000}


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


def start(deployment, names="ab", **options):
    workers = [deployment.worker(name, False, **NEAR, **options) for name in names]
    for worker in workers * 2:
        worker.wait_until(worker.is_ready, 900)
    return workers, lambda: catalog.page(workers[0], "/classes?limit=1&near=true")


def sets_a_second(deployment, listing, sets):
    """The rate, and how many classes they added."""
    events, before = as_events(sets), listing()
    began = time.perf_counter()
    load.produce(deployment, events)
    eventually(lambda: listing()["total_sets"] == before["total_sets"] + len(sets), 900)
    rate = len(sets) / (time.perf_counter() - began)
    return rate, listing()["total_classes"] - before["total_classes"]


def _cpu(workers):
    """Seconds in the workers themselves, and in their jobs' processes."""
    own = [psutil.Process(worker.process.pid) for worker in workers]
    jobs = [child for each in own for child in each.children()]
    return np.array([sum(sum(each.cpu_times()[:2]) for each in some) for some in (own, jobs)])


def rate(title, address, folder, sets, shapes, **options):
    rng = np.random.default_rng(2)
    first = {f"first-{k}": rounded.uniform(rng, 8 + k % 8, 2) for k in range(FIRST_SETS)}
    with Deployment(address, folder, partitions=4) as deployment:
        workers, listing = start(deployment, **options)
        sets_a_second(deployment, listing, turned(first))
        idle = _cpu(workers)
        speed, classes = sets_a_second(deployment, listing, sets)
        own, jobs = (_cpu(workers) - idle) / len(sets) * 1e6
    assert classes == shapes, classes
    print(
        f"{title}: {speed:,.0f} sets a second; for each, {own:.0f} µs of CPU in the workers and "
        f"{jobs:.0f} µs in their jobs' processes",
        flush=True,
    )
    return speed


def loads():
    """Each with the number of its shapes."""
    yield "one bucket", turned(one_bucket(ONE_BUCKET_SETS)), ONE_BUCKET_SETS // 2
    if FOOTPRINTS.exists():
        rows = map(json.loads, FOOTPRINTS.read_text().splitlines())
        yield "footprints", turned({row["set"]: row["points"] for row in rows}), 6278


def main():
    with tempfile.TemporaryDirectory() as temporary:
        folder, can_build = Path(temporary), native.enabled and shutil.which("cargo")
        if not (can_build and released.unpack(folder / "released", released.FORMAT_2)):
            print("skipped: needs the kernel, cargo and the repository's history")
            return
        released.build_kernel(folder / "released")
        program = released.program(folder / "released")
        with LocalBroker(folder / "kafka") as kafka:
            for name, *given in loads():
                rates = []
                for run in range(report.RUNS):
                    home = folder / f"{name}-{run}"
                    theirs = rate("e599cee", kafka.address, home / "first", *given, program=program)
                    ours = rate("now", kafka.address, home / "now", *given)
                    command = command_rate(folder, *given, "--tolerance", near.T)
                    rates.append((ours, theirs, command))
                report_rates(f"Near classes, {name}", rates, 2)
