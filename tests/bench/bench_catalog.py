"""What it costs to add a set to a class of 100,000 members, beside a class of 10.

A real catalog on a real broker is filled through its topic of moves. Then a set is added to each
class in turn, timed until its match arrives, and taken out again, so the classes keep their sizes.
"""

import random
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

import congruo
from congruo_service.local.broker import LocalBroker
from tests.support import catalog
from tests.support.deployment import Deployment, eventually

SHAPES = {10: [(0, 0), (2, 0), (0, 1)], 100_000: [(0, 0), (3, 0), (0, 1)]}
ROUNDS, ADDITIONS = 10, 100


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalBroker(Path(folder, "kafka")) as kafka,
        Deployment(kafka.address, Path(folder), partitions=1) as deployment,
    ):
        worker = deployment.worker(roles="catalog", kafka_session_timeout_ms=60_000)
        mover = catalog.Mover(deployment, linger_ms=0)
        _fill(mover, worker)
        waits, work = _measure(deployment, mover, catalog.catalog_process(worker))
        for size, shape in SHAPES.items():
            path = f"/classes/{congruo.sign(shape).signature}?limit=1"
            eventually(lambda path=path, size=size: catalog.page(worker, path)["size"] == size)
            print(
                f"class of {size:,}: {waits[size] * 1000:.2f} ms to its match (median), "
                f"{work[size] * 1000:.2f} ms of CPU to add and remove"
            )
    small, large = SHAPES
    time_ratio, cpu_ratio = waits[large] / waits[small], work[large] / work[small]
    print(f"large ÷ small: {time_ratio:.2f} in time, {cpu_ratio:.2f} in CPU")


def _records(shape, count, rng):
    """Random ids, so that they fall all over the class."""
    member = catalog.member_of(shape)
    return [(f"{rng.getrandbits(64):016x}", member) for _ in range(count)]


def _fill(mover, worker):
    rng, total = random.Random(0), sum(SHAPES)
    records = [record for size, shape in SHAPES.items() for record in _records(shape, size, rng)]
    child, began = catalog.catalog_process(worker), time.perf_counter()
    for record in records:
        mover.move(*record)
    mover.flush()
    eventually(lambda: catalog.metric(worker, "congruo_matches_total") >= total - 2, timeout=3600)
    disk = catalog.metric(worker, "congruo_state_bytes")
    print(
        f"filled with {total:,} sets: {total / (time.perf_counter() - began):,.0f} a second, "
        f"{total / _cpu(child):,.0f} a second of CPU; {child.memory_info().rss / 2**20:.0f} MiB "
        f"of memory, {disk / total:.0f} bytes of disk a set",
        flush=True,
    )


def _measure(deployment, mover, child):
    rng = random.Random(1)
    waits, work = {size: [] for size in SHAPES}, dict.fromkeys(SHAPES, 0)
    with closing(deployment.client().matches(timeout=60)) as matches:
        for _ in range(ROUNDS):
            for size, shape in SHAPES.items():
                records, before = _records(shape, ADDITIONS, rng), _cpu(child)
                for name, member in records:
                    began = time.perf_counter()
                    mover.move(name, member)
                    assert next(matches).set == name
                    waits[size].append(time.perf_counter() - began)
                    mover.move(name)
                work[size] += (_cpu(child) - before) / (ROUNDS * ADDITIONS)
    mover.flush()
    return {size: statistics.median(each) for size, each in waits.items()}, work


def _cpu(process):
    return sum(process.cpu_times()[:2])
