"""Reading a set again: from the log into its first snapshot, and from that snapshot for a request.

The fold has finished before the clock starts. The signer's wait for a quiet second is not counted.
"""

import json
import time

from congruo_service.client.questions import new_request
from tests.bench import load, report
from tests.support.catalog import metric
from tests.support.deployment import eventually

EVENTS, SHARING_SETS = 3_000_000, 100


def main():
    with load.deployments() as holding:
        one, hundred = load.events(EVENTS, 1), load.events(EVENTS, SHARING_SETS)
        from_log, from_snapshot, shared = [], [], []
        for _ in range(report.RUNS):
            with holding(one) as deployment:
                bare = EVENTS / load.bare_rate(deployment, EVENTS)
                replay = time_first_signatures(deployment, one)
                request = time_signing(deployment, [load.CHECKED_SET], deployment.signature_texts())
            with holding(hundred) as deployment:
                together = time_first_signatures(deployment, hundred)
            print(
                f"bare consumer {bare:.2f} s, replay and save {replay:.2f} s, "
                f"request {request:.2f} s, {SHARING_SETS} sets {together:.2f} s",
                flush=True,
            )
            from_log.append(bare / replay)
            from_snapshot.append(bare / request)
            shared.append(together / replay)
    report.ratio("Replay, save and sign", "a bare consumer", from_log, at_least=0.6)
    report.ratio("Sign from a snapshot", "a bare consumer", from_snapshot, at_least=0.6)
    report.ratio("Time to replay 100 sets in one partition", "one set's", shared, at_most=3)


def time_first_signatures(deployment, events):
    fold = deployment.worker("fold", roles="fold")
    eventually(lambda: metric(fold, "congruo_fold_events_total") == len(events), 600)
    return time_replay(deployment, events)


def time_replay(deployment, events):
    """Seconds from the first record read again to the last set's signature, once all are folded."""
    sets, signatures = {key for key, _ in events}, deployment.tail(deployment.names.signatures)
    jobs = deployment.worker("jobs", roles="jobs")
    while not metric(jobs, "congruo_replayed_records_total"):
        time.sleep(0.02)
    began = time.perf_counter()
    while sets:
        sets -= {record.key() for record in signatures.poll(1)}
    took = time.perf_counter() - began
    load.check_signature(deployment.client().sign(load.CHECKED_SET), events)
    return took


def settled(deployment, sets, workers=1):
    """Starts workers, and waits until the fold and the signer have nothing left to do.

    The sets must be of one size.
    """
    started = [deployment.worker(f"worker {n}", roles="fold,jobs") for n in range(workers)]
    eventually(lambda: len(set(deployment.cluster.owners().values())) == workers)
    size = deployment.client().sign(sets[0], timeout=600).count

    def all_signed():
        signed = deployment.signatures()
        return all(signed.get(name, {}).get("count") == size for name in sets)

    eventually(all_signed, timeout=600)
    return started, deployment.signature_texts()


def time_signing(deployment, sets, signatures):
    """Seconds from sending a request for each set to having every result."""
    results, producer = deployment.tail(deployment.names.results), deployment.producer()
    producer.list_topics(deployment.names.requests)
    found, began = [], time.perf_counter()
    for name in sets:
        request = new_request({"type": "sign", "set": name})
        producer.produce(deployment.names.requests, request.to_bytes(), name)
    while len(found) < len(sets):
        found += [json.loads(record.value()) for record in results.poll(1)]
    took = time.perf_counter() - began
    producer.flush()
    assert {r["set"]: (r["signature"], r["replays"]) for r in found} == {
        name: (signatures[name], 1) for name in sets
    }
    return took
