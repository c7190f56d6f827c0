"""How a worker grows with a set, and how the fold and replays divide between two workers."""

import time

import psutil

from congruo_schemas.changelog import is_row_key
from tests.bench import load, report
from tests.bench.bench_replay import settled, time_signing
from tests.support.catalog import metric
from tests.support.deployment import eventually

EVENT_POINTS = 10
SHARED_EVENTS, SHARED_SETS, PARTITIONS = 2_000_000, 100, 4


def main():
    with load.deployments() as holding:
        _growth(holding)
        for workers in (1, 2):
            _division(holding, workers)


def _growth(holding):
    million = load.events(10**6 // EVENT_POINTS, 1, EVENT_POINTS, dimension=3)
    times, memories = [], []
    for _ in range(report.RUNS):
        (short, small), (long, large) = (_fold_and_sign(holding, million, n) for n in (1, 10))
        times.append(long / short)
        memories.append(large / small)
    report.ratio("Time of a worker for 10⁷ points", "10⁶", times, at_most=11)
    report.ratio("Memory of a worker for 10⁷ points", "10⁶", memories, at_most=1.25)


def _fold_and_sign(holding, million, repeats):
    """From the first event sent to the answer of a request sent after the last."""
    with holding([]) as deployment:
        worker, client = deployment.worker(roles="fold,jobs"), deployment.client()
        began = time.perf_counter()
        load.produce(deployment, million * repeats)
        assert client.sign(load.CHECKED_SET).count == repeats * 10**6
        took = time.perf_counter() - began
        # A short log can be answered before the signer starts, whose memory would then not count.
        eventually(lambda: _signed_count(deployment) == repeats * 10**6, 600)
        memory = load.peak_memory(worker)
        rows = deployment.records(deployment.names.sketches)
    size = max(len(record.value()) for record in rows if is_row_key(record.key()))
    print(f"{repeats * 10**6:,} points: {took:.2f} s, {memory / 2**20:.0f} MiB, row {size} bytes")
    return took, memory


def _signed_count(deployment):
    return deployment.signatures().get(load.CHECKED_SET, {}).get("count")


def _division(holding, count):
    """The cores are shared with the broker, so each worker's CPU time says more than the clock."""
    events, sets = load.events(SHARED_EVENTS, SHARED_SETS), [f"set-{n}" for n in range(SHARED_SETS)]
    with holding([], PARTITIONS) as deployment:
        folds = [deployment.worker(f"fold {n}", roles="fold") for n in range(count)]
        eventually(lambda: len(set(deployment.cluster.owners().values())) == count)
        before = _cpu_seconds(folds)
        load.produce(deployment, events)
        eventually(lambda: sum(map(_events_folded, folds)) == SHARED_EVENTS)
        _print_shares("fold", before, _cpu_seconds(folds))
        for worker in folds:
            worker.stop()
        workers, signatures = settled(deployment, sets, count)
        before = _cpu_seconds(workers)
        time_signing(deployment, sets, signatures)
        _print_shares(f"replay of all {SHARED_SETS} sets", before, _cpu_seconds(workers))


def _cpu_seconds(workers):
    return [sum(psutil.Process(worker.process.pid).cpu_times()[:2]) for worker in workers]


def _events_folded(worker):
    return metric(worker, "congruo_fold_events_total")


def _print_shares(work, before, after):
    shares = " + ".join(f"{end - start:.2f}" for start, end in zip(before, after, strict=True))
    print(f"{work}, {len(before)} worker(s): {shares} CPU seconds", flush=True)
