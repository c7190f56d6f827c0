"""A worker that holds a million near classes: memory, speed and searches, beside a thousand.

To found them all would take many minutes. So their rows are made by the stage's own code from
random cells and bytes of a real class's size, written to the changelog, and restored by the worker.
The sets and searches that are then timed are real. Half of the searches, over HTTP, find a class.
CLASSES sets another number.
"""

import os
import random
import statistics
import time
from types import SimpleNamespace

import numpy as np

from congruo.tolerance.index import Entry
from congruo_service.kafka.clients import put
from congruo_service.near.rows import NearRows, Standing
from congruo_service.queries.near_placement import bucket_partition, bucket_tag, class_name
from tests.bench import bench_near, load, report
from tests.bench.bench_near_index import normalised_shapes
from tests.support import near

CLASSES = int(os.environ.get("CLASSES", "1000000"))
FEW_CLASSES, TIMED_SETS, SEARCHES = 1000, 4000, 200
PARTITIONS = 4

_BATCH = 10_000
_MEMBER_BYTES, _PACKED_BYTES, _LENGTHS_BYTES = 220, 230, 96


def fill(deployment, classes):
    """All in the bucket of the timed sets."""
    rng, tag, totals = random.Random(0), bucket_tag(2, 10), {}
    partition, producer = bucket_partition(tag, PARTITIONS), deployment.producer(linger_ms=50)
    rows = NearRows(SimpleNamespace(get=lambda _, key: totals.get(key)), 2**18)
    for start in range(0, classes, _BATCH):
        for number in range(start, min(start + _BATCH, classes)):
            founder, name = f"filler-{number}", class_name(tag, b"%d" % number)
            entry = Entry(rng.randbytes(12), rng.randbytes(_LENGTHS_BYTES))
            rows.found(partition, name, founder, rng.randbytes(_PACKED_BYTES), entry)
            rows.set_member(partition, name, founder, rng.randbytes(_MEMBER_BYTES))
            rows.put_standing(partition, founder, Standing(number=1, near_class=name))
        for _, key, value in rows.drain():
            if key.endswith(b"totals"):
                totals[key] = value
            put(producer, deployment.names.near_state, key, value, partition=partition)
    producer.flush()


def seconds_to_search(worker, shapes):
    """The median. Each shape has been sent, and is sought as it is and at twice its size."""
    times = []
    for points in shapes:
        for size, expected in (1, 1), (2, 0):
            began = time.perf_counter()
            found = near.search(worker, {"points": [[size * x for x in at] for at in points]})
            times.append(time.perf_counter() - began)
            assert len(found["classes"]) == expected
    return statistics.median(times)


def measure(deployment, classes, loads):
    """For each load, the time of a search and the sets a second; and the worker's memory."""
    (worker,), _ = bench_near.start(deployment, "a")
    worker.stop()
    fill(deployment, classes - SEARCHES // 2)
    (worker,), listing = bench_near.start(deployment, "a")
    rng = np.random.default_rng(4)
    sought = {f"sought-{k}": x for k, x in enumerate(normalised_shapes(rng, SEARCHES // 2))}
    bench_near.sets_a_second(deployment, listing, bench_near.turned(sought))
    assert listing()["total_classes"] == classes
    searches = [seconds_to_search(worker, bench_near.turned(sought).values()) for _ in loads]
    rates, added = zip(
        *(bench_near.sets_a_second(deployment, listing, x) for x in loads), strict=True
    )
    assert set(added) == {TIMED_SETS // 2}
    memory = load.peak_memory(worker)
    print(
        f"{classes:,} classes: {statistics.median(searches) * 1000:.1f} ms a search, "
        f"{statistics.median(rates):,.0f} sets/s, {memory / 2**20:.0f} MiB",
        flush=True,
    )
    return np.array([searches, rates]), memory


def main():
    sets = list(bench_near.turned(bench_near.one_bucket(TIMED_SETS * report.RUNS)).items())
    loads = [dict(sets[start : start + TIMED_SETS]) for start in range(0, len(sets), TIMED_SETS)]
    with load.deployments() as holding:
        with holding([], PARTITIONS) as deployment:
            few, _ = measure(deployment, FEW_CLASSES, loads)
        with holding([], PARTITIONS) as deployment:
            many, memory = measure(deployment, CLASSES, loads)
    searches, rates = (many / few).tolist()
    work, against = f"{CLASSES:,} near classes", f"{FEW_CLASSES:,}"
    report.ratio(f"Time for a search among {work}", against, searches, at_most=1.5)
    report.ratio(f"Speed with {work}", against, rates, at_least=0.8)
    report.ratio(f"Memory, {work}", "1 GiB", [memory / 2**30], at_most=1)
