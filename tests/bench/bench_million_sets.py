"""The fold role alone over a million sets, where nearly every event reads and writes a row."""

from tests.bench import load, report
from tests.bench.summing.peers import STREAMS

EVENTS, SETS = 2_000_000, 1_000_000


def main():
    events, speeds, memories = load.events(EVENTS, SETS), [], []
    with load.deployments() as holding:
        for _ in range(report.RUNS):
            with holding(events) as deployment:
                streams = STREAMS.rate(deployment, events)
                fold, memory = _fold(deployment, events)
            print(f"Streams {streams:,.0f} events/s, fold {fold:,.0f} in {memory / 2**20:.0f} MiB")
            speeds.append(fold / streams)
            memories.append(memory / 2**30)
    report.ratio("Fold, a million sets", STREAMS.name, speeds, at_least=1)
    report.ratio("Memory, a million sets", "1 GiB", memories, at_most=1)


def _fold(deployment, events):
    worker = deployment.worker(wait=False, roles="fold")
    rate = load.committed_rate(deployment, deployment.names.fold_group, len(events), [worker])
    memory = load.peak_memory(worker)
    deployment.worker("jobs", roles="jobs")
    load.check_signature(deployment.client().sign(load.CHECKED_SET), events)
    return rate, memory
