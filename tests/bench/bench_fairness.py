"""A small compare beside one slow job, and the memory that a backlog of tolerance jobs takes."""

import os
import statistics
import time
from contextlib import suppress

import psutil

from congruo_service.client.questions import new_request
from tests.bench import load, report
from tests.support.catalog import metric
from tests.support.deployment import eventually

ROUND_TRIPS = 100
POINTS, JOBS = int(os.environ.get("POINTS", "1000000")), int(os.environ.get("JOBS", "6"))
BUDGET_MIB = 200 + (POINTS * 1400 >> 20)
"""Room for two jobs."""

_SLOW = {"type": "compare", "a": "long", "b": "long", "algorithm": "product-anchor"}
_LARGE = {"type": "compare", "a": "set-0", "b": "copy", "tolerance": "0.00001"}


def main():
    events = load.events(POINTS // 1000, sets=1, points=1000)
    with (
        load.deployments() as holding,
        holding(events + [(b"copy", value) for _, value in events]) as deployment,
    ):
        worker, client = deployment.worker(job_memory_mib=BUDGET_MIB), deployment.client()
        client.insert("a", [(0, 0), (5, 0), (0, 10)])
        client.insert("b", [(7, 1), (10, 5), (-1, 7)])
        client.insert("long", [(0, 0), (2**100, 1), (3, 2**99)])
        client.flush()
        eventually(lambda: len(deployment.signatures()) == 5, 300)
        slowdowns = [_slowdown(deployment, worker, client) for _ in range(report.RUNS)]
        shares = [_share_of_budget(deployment, worker) for _ in range(report.RUNS)]
    report.ratio("Time of a small compare beside a slow job", "its idle time", slowdowns, at_most=3)
    report.ratio(f"Memory that {JOBS} tolerance jobs add", "their budget", shares, at_most=1)


def _slowdown(deployment, worker, client):
    idle, answered = _median_compare(client), metric(worker, "congruo_jobs_total")
    _send(deployment, _SLOW, 1)
    time.sleep(1)
    busy = _median_compare(client)
    assert metric(worker, "congruo_jobs_total") <= answered + ROUND_TRIPS + 1
    assert deployment.congruo("drop-requests").returncode == 0
    eventually(lambda: metric(worker, "congruo_jobs_total", outcome="unavailable"))
    eventually(lambda: not psutil.Process(worker.process.pid).children())
    print(f"a small compare: {idle * 1e3:.1f} ms idle, {busy * 1e3:.1f} ms beside a slow job")
    return busy / idle


def _median_compare(client):
    times = []
    for _ in range(ROUND_TRIPS):
        began = time.perf_counter()
        assert client.compare("a", "b").congruent
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def _share_of_budget(deployment, worker):
    def answered(**labels):
        return metric(worker, "congruo_jobs_total", **labels)

    before, good, idle = answered(), answered(outcome="ok"), _resident(worker)
    _send(deployment, _LARGE, JOBS)
    peak = idle
    while answered() < before + JOBS:
        peak = max(peak, _resident(worker))
        time.sleep(0.05)
    assert answered(outcome="ok") == good + JOBS
    print(f"the worker and its jobs: {idle >> 20} MiB idle, {peak >> 20} MiB at most")
    return (peak - idle) / (BUDGET_MIB << 20)


def _resident(worker):
    parent, total = psutil.Process(worker.process.pid), 0
    for process in (parent, *parent.children()):
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total


def _send(deployment, fields, times):
    producer = deployment.producer()
    for _ in range(times):
        producer.produce(deployment.names.requests, new_request(fields).to_bytes())
    producer.flush()
