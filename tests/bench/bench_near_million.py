"""A worker that holds a million near classes: its memory, and its speed beside one that holds none.

To found them all would take many minutes. So their rows are made by the stage's own code from
random cells and bytes of a real class's size, written to the changelog, and restored by the worker.
The sets that are then timed are real. CLASSES sets another number, and there is one run.
"""

import os
import random
from types import SimpleNamespace

from congruo.tolerance.index import Entry
from congruo_service.kafka.clients import put
from congruo_service.near.rows import NearRows, Standing
from congruo_service.queries.near_placement import bucket_partition, bucket_tag, class_name
from tests.bench import bench_near, load, report

CLASSES = int(os.environ.get("CLASSES", "1000000"))
TIMED_SETS = 4000
PARTITIONS = 4

_BATCH = 10_000
_MEMBER_BYTES, _PACKED_BYTES, _LENGTHS_BYTES = 220, 230, 96


def fill(deployment):
    """All in the bucket of the timed sets."""
    rng, tag, totals = random.Random(0), bucket_tag(2, 10), {}
    partition, producer = bucket_partition(tag, PARTITIONS), deployment.producer(linger_ms=50)
    rows = NearRows(SimpleNamespace(get=lambda _, key: totals.get(key)), 2**18)
    invariants = SimpleNamespace(
        entry=lambda: Entry(rng.randbytes(12), rng.randbytes(_LENGTHS_BYTES))
    )
    for start in range(0, CLASSES, _BATCH):
        for number in range(start, min(start + _BATCH, CLASSES)):
            founder, name = f"filler-{number}", class_name(tag, b"%d" % number)
            shape = SimpleNamespace(packed=rng.randbytes(_PACKED_BYTES), invariants=invariants)
            rows.found(partition, name, founder, shape)
            rows.set_member(partition, name, founder, rng.randbytes(_MEMBER_BYTES))
            rows.put_standing(partition, founder, Standing(number=1, near_class=name))
        for _, key, value in rows.drain():
            if key.endswith(b"totals"):
                totals[key] = value
            put(producer, deployment.names.near_state, key, value, partition=partition)
    producer.flush()


def main():
    sets = list(bench_near.turned(bench_near.one_bucket(TIMED_SETS * report.RUNS)).items())
    loads = [dict(sets[start : start + TIMED_SETS]) for start in range(0, len(sets), TIMED_SETS)]
    rates = {False: [], True: []}
    with load.deployments() as holding:
        for is_full in (False, True):
            with holding([], PARTITIONS) as deployment:
                (worker,), listing = bench_near.start(deployment, "a")
                if is_full:
                    worker.stop()
                    fill(deployment)
                    (worker,), listing = bench_near.start(deployment, "a")
                    assert listing()["total_classes"] == CLASSES
                for each in loads:
                    rate, classes = bench_near.sets_a_second(deployment, listing, each)
                    assert classes == TIMED_SETS // 2
                    rates[is_full].append(rate)
                    memory = load.peak_memory(worker)
                    held = f"{CLASSES * is_full:,} classes"
                    print(f"{held}: {rate:,.0f} sets/s, {memory / 2**20:.0f} MiB")
    ratios = [full / empty for empty, full in zip(*rates.values(), strict=True)]
    work = f"{CLASSES:,} near classes"
    report.ratio(f"Speed with {work}", "none", ratios, at_least=0.8)
    report.ratio(f"Memory, {work}", "1 GiB", [memory / 2**30], at_most=1)
