"""An edit of one point, to its new signature, in a short log and in one ten times as long."""

import json
import statistics
import time

import congruo
from tests.bench import load, report
from tests.support.catalog import metric
from tests.support.deployment import eventually
from tests.support.events import event

SHORT_LOG, OTHER_SETS = 500_000, 1000
SIZES = {"small": 200, "large": 10**6}


def main():
    others = load.events(SHORT_LOG, OTHER_SETS)
    with load.deployments() as holding:
        short, long = (_edit_times(holding, others, repeats) for repeats in (1, 10))
    for name, size in SIZES.items():
        ratios = [b / a for a, b in zip(short[name], long[name], strict=True)]
        work = f"Time of an edit of {size:,} points in ten times the log"
        report.ratio(work, "the short log", ratios, at_most=1.5)


def _edit_times(holding, others, repeats):
    """Each run edits sets of its own, whose earlier events all lie before the other sets'."""
    sets = {
        (name, run): _points(size) for name, size in SIZES.items() for run in range(report.RUNS)
    }
    first = [
        (f"{name} {run}".encode(), event("insert", points=points[start : start + 5000]))
        for (name, run), points in sets.items()
        for start in range(0, len(points), 5000)
    ]
    with holding(first + others * repeats) as deployment:
        worker, client = deployment.worker(), deployment.client()
        total = len(first) + len(others) * repeats
        eventually(lambda: metric(worker, "congruo_fold_events_total") == total, 600)
        eventually(lambda: len(deployment.signatures()) == len(sets) + OTHER_SETS, 600)
        eventually(lambda: metric(worker, "congruo_backlog_records") == 0, 600)
        signatures, times = (
            deployment.tail(deployment.names.signatures),
            {name: [] for name in SIZES},
        )
        for (name, run), points in sets.items():
            before, began = _costs(worker), time.perf_counter()
            client.insert(f"{name} {run}", [(-1, -1)])
            client.flush()
            while not (records := signatures.poll(1)):
                pass
            times[name].append(time.perf_counter() - began)
            expected = congruo.sign([*points, (-1, -1)]).signature
            assert json.loads(records[0].value())["signature"] == expected
            read, written = (b - a for a, b in zip(before, _costs(worker), strict=True))
            print(f"{len(points):,} points: read {read:,.0f} records, wrote {written:,.0f} bytes")
    for name, seconds in times.items():
        print(f"{total:,} events, {name} set: {statistics.median(seconds):.2f} s", flush=True)
    return times


def _points(size):
    return [(k, k * k % 1_000_003) for k in range(size)]


def _costs(worker):
    names = ("replayed_records", "snapshot_written_bytes")
    return [metric(worker, f"congruo_{name}_total") for name in names]
