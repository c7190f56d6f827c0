"""The fold beside a busy page, and the picture of a million points beside fetching them.

Eight visitors ask without a pause, for the gallery, for searches, and for sets that change all the
time, so that no picture can be kept. One set has a million points, and is turned at each request.
"""

import itertools
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tests.bench import load, report
from tests.support.deployment import eventually
from tests.support.snapshots import await_published

SCALE = float(os.environ.get("SCALE", "1"))
EVENTS, REPEATS, SETS, VISITORS = int(1_000_000 * SCALE), 5, 1000, 8
LARGE_POINTS = int(1_000_000 * SCALE)
LARGE_PAGE = "/page/set?id=large"


def main():
    large = [(b"large", value) for _, value in load.events(LARGE_POINTS // 1000, 1, 1000, 3)]
    singles = load.events(EVENTS, SETS) * REPEATS
    folds, times, sizes = [], [], []
    with load.deployments() as holding:
        for run in range(report.RUNS):
            with holding(large) as deployment:
                seconds, size = _large_picture(deployment)
            times.append(seconds)
            sizes.append(size)
            rates = {}
            # They take turns to go first, so that neither always runs after the other's writes.
            for visitors in (VISITORS, 0) if run % 2 else (0, VISITORS):
                with holding(large) as deployment:
                    rates[visitors] = _fold_rate(deployment, singles, len(large), visitors)
            folds.append(rates[VISITORS] / rates[0])
    report.ratio("Fold beside a busy page", "the fold alone", folds, at_least=0.9)
    report.ratio("Time to draw a large set", "fetching its points", times, at_most=0.5)
    report.ratio("Bytes of a large set's page", "its points", sizes, at_most=0.01)


def _large_picture(deployment):
    worker = _with_snapshot(deployment)
    worker.get("/page/status")
    began = time.perf_counter()
    page = eventually(lambda: b"sample" in (body := worker.get(LARGE_PAGE)[1]) and body)
    drawn = time.perf_counter()
    points = worker.get("/sets/large/points")[1]
    fetched = time.perf_counter()
    print(
        f"{LARGE_POINTS:,} points: a page of {len(page):,} bytes in {drawn - began:.2f} s, "
        f"the points' {len(points):,} in {fetched - drawn:.2f} s",
        flush=True,
    )
    worker.stop(patience=0)
    return (drawn - began) / (fetched - drawn), len(page) / len(points)


def _with_snapshot(deployment):
    worker = deployment.worker(roles="fold,jobs,catalog")
    await_published(deployment)
    return worker


def _fold_rate(deployment, events, earlier, visitors):
    """The events are written while no worker runs. The visitors come before the fold starts."""
    worker = _with_snapshot(deployment)
    worker.stop()
    load.produce(deployment, events)
    worker = deployment.worker(wait=False, roles="fold,jobs,catalog")
    with _visited(worker, visitors) as replies:
        total = earlier + len(events)
        rate = load.committed_rate(deployment, deployment.names.fold_group, total, [worker])
    print(f"{visitors} visitors, {len(replies):,} replies: {rate:,.0f} events/s", flush=True)
    worker.stop(patience=0)
    return rate


@contextmanager
def _visited(worker, visitors):
    done, replies, numbers = threading.Event(), [], itertools.count()

    def visit():
        while not done.is_set():
            n = next(numbers)
            paths = ("/", f"/page/set?id=set-{n % SETS}", f"{LARGE_PAGE}&turn={n % 360}")
            paths += (f"/page/sets?contains=set-{n % 97}",)
            try:
                replies.append(worker.get(paths[n % len(paths)])[0])
            except ConnectionRefusedError:
                time.sleep(0.05)

    with ThreadPoolExecutor(VISITORS) as pool:
        visits = [pool.submit(visit) for _ in range(visitors)]
        try:
            yield replies
        finally:
            done.set()
    for each in visits:
        each.result()
