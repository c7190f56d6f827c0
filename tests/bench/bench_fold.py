"""A running worker's fold, beside a bare consumer of the same topic.

The events are written first, so that no consumer shares the cores with a producer.
"""

from congruo import native
from tests.bench import load, report

EVENTS, SETS = 3_000_000, 1000
LARGE_EVENTS, LARGE_EVENT_POINTS = 20_000, 1000


def main():
    print(f"{EVENTS:,} events over {SETS:,} sets, one partition, {native.name()}")
    singles = load.events(EVENTS, SETS)
    large = {d: _large_events(d) for d in (2, 3)}
    single_ratios, large_ratios = [], {d: [] for d in large}
    with load.deployments() as holding:
        for _ in range(report.RUNS):
            with holding(singles) as deployment:
                bare = load.bare_rate(deployment, EVENTS)
                fold = fold_rate(deployment, singles)
            print(f"bare consumer {bare:,.0f} events/s, fold {fold:,.0f}", flush=True)
            single_ratios.append(fold / bare)
            for dimension, events in large.items():
                with holding(events) as deployment:
                    points = fold_rate(deployment, events) * LARGE_EVENT_POINTS
                print(f"large {dimension}D events: {points:,.0f} points/s", flush=True)
                large_ratios[dimension].append(points / bare)
    report.ratio("Fold, single points", "a bare consumer", single_ratios, at_least=0.6)
    for dimension, ratios in large_ratios.items():
        work = f"Fold, points in {dimension}D events of 1,000"
        report.ratio(work, "the bare consumer's events", ratios, at_least=5)


def fold_rate(deployment, events):
    worker = deployment.worker(wait=False, roles="fold,jobs")
    rate = load.committed_rate(deployment, deployment.names.fold_group, len(events), [worker])
    load.check_signature(deployment.client().sign(load.CHECKED_SET), events)
    worker.stop(patience=0)
    return rate


def _large_events(dimension):
    """A prime number of values, repeated, since making them all would take minutes."""
    values = [value for _, value in load.events(499, 1, LARGE_EVENT_POINTS, dimension)]
    return [(b"set-%d" % (n % SETS), values[n % len(values)]) for n in range(LARGE_EVENTS)]
