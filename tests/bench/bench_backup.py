"""The memory of an export beside live traffic, and of its import, as the sets mount up.

A producer adds to the sets all the while. The export must have exactly the events before its `at`.
"""

import gzip
import json
import os
import sys
import threading
import time
from collections import Counter
from contextlib import contextmanager

import psutil

from congruo_service.kafka.clients import put
from congruo_service.local.process import Child
from tests.bench import load, report
from tests.support.snapshots import await_published

SETS, POINTS = int(os.environ.get("SETS", "40000")), 10
LARGE_SET_POINTS_A_SET = 25


def main():
    print(f"Sets of {POINTS} points, and one with {LARGE_SET_POINTS_A_SET} for each; two workers")
    with load.deployments() as holding:
        few, many = (_measure(holding, sets) for sets in (SETS // 4, SETS))
    for what in ("export", "import"):
        work = f"Peak memory of an {what} of {SETS:,} sets"
        report.ratio(work, "that with a quarter", [many[what] / few[what]], at_most=1.25)
    # A worker's own state grows with its sets, so it is compared with itself.
    work = "Peak memory of the worker that streams it"
    report.ratio(work, "that just before", [many["worker"] / many["idle"]], at_most=1.25)


def _measure(holding, sets):
    with holding([], 4) as old, holding([], 3) as new:
        workers = [old.worker(name, kafka_session_timeout_ms=10_000) for name in "ab"]
        client, large = old.client(), sets * LARGE_SET_POINTS_A_SET
        for n in range(sets):
            client.write(f"set {n}", [((n + k, k * k), 1, None) for k in range(POINTS)])
        for start in range(0, large, 10_000):
            client.write(
                "large", [((x, x * x % 9973), 1, None) for x in range(start, start + 10_000)]
            )
        client.flush()
        await_published(old)
        path, url = old.folder / "export", f"http://127.0.0.1:{workers[0].port}"
        idle = psutil.Process(workers[0].process.pid).memory_info().rss
        with _live_traffic(old, sets):
            exporting = _run(old, "export", path, "--worker-url", url, beside=workers[0])
        importing = _run(new, "import", path)
        at = json.loads((path / "manifest.json").read_text())["at"]
        records = old.records(old.names.points)
        before = _sizes(each for each in records if each.offset() < at[str(each.partition())])
        with gzip.open(path / "sets.jsonl.gz") as lines:
            saved = {x["set"].encode(): x["count"] for x in map(json.loads, lines) if "set" in x}
        assert before == saved == _sizes(new.records(new.names.points)) != _sizes(records)
    return {"export": exporting[0], "worker": exporting[1], "idle": idle, "import": importing[0]}


def _sizes(records):
    sizes = Counter()
    for record in records:
        sizes[record.key()] += len(json.loads(record.value())["points"])
    return dict(sizes)


@contextmanager
def _live_traffic(deployment, sets):
    producer, is_over = deployment.producer(partitioner="random"), threading.Event()

    def send():
        for n in range(sys.maxsize):
            key = b"set %d" % (n * 7919 % sets) if n % 50 else b"large"
            put(producer, deployment.names.points, key, b'{"op":"insert","points":[[-1,%d]]}' % n)
            if is_over.wait(0.002):
                break
        producer.flush()

    (sending := threading.Thread(target=send)).start()
    try:
        yield
    finally:
        is_over.set()
        sending.join()


def _run(deployment, *arguments, beside=None):
    """The most memory that it, and the worker, had while it ran."""
    command, began = [sys.executable, "-m", "congruo_service", *arguments], time.monotonic()
    log = arguments[1].with_name(f"{arguments[0]}.log")
    child = Child("the command", command, log, os.environ | deployment.environment)
    watched = [psutil.Process(each.process.pid) for each in (child, beside) if each]
    peaks = [0] * len(watched)
    while child.process.poll() is None:
        peaks = [max(peak, x.memory_info().rss) for peak, x in zip(peaks, watched, strict=True)]
        time.sleep(0.05)
    assert child.process.returncode == 0, log.read_text()
    memory = " and ".join(f"{peak / 2**20:.0f}" for peak in peaks)
    print(f"{log.read_text().strip()}: {time.monotonic() - began:.1f} s, {memory} MiB", flush=True)
    return peaks
