"""The fold, beside stream processors that only sum. Slower ones get a prefix of the events."""

from tests.bench import load, report
from tests.bench.bench_fold import EVENTS, SETS, fold_rate
from tests.bench.summing.peers import FAUST, QUIX, STREAMS

SHARES_AND_TARGETS = {STREAMS: (EVENTS, 3), QUIX: (400_000, 10), FAUST: (20_000, 100)}


def main():
    events = load.events(EVENTS, SETS)
    ratios = {peer: [] for peer in SHARES_AND_TARGETS}
    with load.deployments() as holding:
        for _ in range(report.RUNS):
            with holding(events) as deployment:
                fold = fold_rate(deployment, events)
            for peer, (share, _) in SHARES_AND_TARGETS.items():
                with holding(events[:share]) as deployment:
                    rate = peer.rate(deployment, events[:share])
                print(f"{peer.name} {rate:,.0f} events/s, fold {fold:,.0f}", flush=True)
                ratios[peer].append(fold / rate)
    for peer, (_, target) in SHARES_AND_TARGETS.items():
        report.ratio("Fold, single points", peer.name, ratios[peer], at_least=target)
