"""What it costs to add a set to a class of 100,000 members, beside a class of 10.

A real catalog on a real broker is filled through the signatures topic. Then a set is added to each
class in turn, timed until its match arrives, and taken out again, so the classes keep their sizes.
"""

import json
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
        _fill(deployment, worker)
        waits, work = _measure(deployment, catalog.catalog_process(worker))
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
    template = json.loads(catalog.signature_record("", shape))
    names = (f"{rng.getrandbits(64):016x}" for _ in range(count))
    return [(name, json.dumps(template | {"set": name}).encode()) for name in names]


def _fill(deployment, worker):
    rng, total = random.Random(0), sum(SHAPES)
    records = [record for size, shape in SHAPES.items() for record in _records(shape, size, rng)]
    child, began = catalog.catalog_process(worker), time.perf_counter()
    catalog.write_signatures(deployment, records)
    eventually(lambda: catalog.metric(worker, "congruo_matches_total") >= total - 2, timeout=3600)
    disk = catalog.metric(worker, "congruo_state_bytes")
    print(
        f"filled with {total:,} sets: {total / (time.perf_counter() - began):,.0f} a second, "
        f"{total / _cpu(child):,.0f} a second of CPU; {child.memory_info().rss / 2**20:.0f} MiB "
        f"of memory, {disk / total:.0f} bytes of disk a set",
        flush=True,
    )


def _measure(deployment, child):
    rng, topic = random.Random(1), deployment.names.signatures
    producer = deployment.producer(linger_ms=0)
    waits, work = {size: [] for size in SHAPES}, dict.fromkeys(SHAPES, 0)
    with closing(deployment.client().matches(timeout=60)) as matches:
        for _ in range(ROUNDS):
            for size, shape in SHAPES.items():
                records, before = _records(shape, ADDITIONS, rng), _cpu(child)
                for name, value in records:
                    began = time.perf_counter()
                    producer.produce(topic, value, name)
                    assert next(matches).set == name
                    waits[size].append(time.perf_counter() - began)
                    producer.produce(topic, None, name)
                work[size] += (_cpu(child) - before) / (ROUNDS * ADDITIONS)
    producer.flush()
    return {size: statistics.median(each) for size, each in waits.items()}, work


def _cpu(process):
    return sum(process.cpu_times()[:2])
