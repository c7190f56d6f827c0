"""Replays, from request to result: of one long set, and of a hundred that share a partition."""

import json
import time

from congruo_service.client.client import new_request
from tests.bench import load, report
from tests.support.deployment import eventually

EVENTS, SHARING_SETS = 3_000_000, 100


def main():
    with load.deployments() as holding:
        _one_long_set(holding)
        _shared_scans(holding)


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


def _one_long_set(holding):
    events, ratios = load.events(EVENTS, 1), []
    with holding(events) as deployment:
        _, signatures = settled(deployment, [load.CHECKED_SET])
        for _ in range(report.RUNS):
            bare = load.bare_rate(deployment, EVENTS)
            replay = EVENTS / time_signing(deployment, [load.CHECKED_SET], signatures)
            print(f"bare consumer {bare:,.0f} events/s, replay {replay:,.0f}", flush=True)
            ratios.append(replay / bare)
        load.check_signature(deployment.client().sign(load.CHECKED_SET), events)
    report.ratio("Replay", "a bare consumer", ratios, at_least=0.6)


def _shared_scans(holding):
    events, ratios = load.events(EVENTS, SHARING_SETS), []
    sets = [f"set-{index}" for index in range(SHARING_SETS)]
    with holding(events) as deployment:
        _, signatures = settled(deployment, sets)
        for _ in range(report.RUNS):
            one = time_signing(deployment, sets[:1], signatures)
            hundred = time_signing(deployment, sets, signatures)
            print(f"one job {one:.2f} s, {SHARING_SETS} jobs {hundred:.2f} s", flush=True)
            ratios.append(hundred / one)
        load.check_signature(deployment.client().sign(load.CHECKED_SET), events)
    report.ratio("Time of 100 jobs in one partition", "one job's", ratios, at_most=3)
