"""A job's wait, a job's time, and SIGTERM in the middle of one."""

import json
import time
from contextlib import suppress

import pytest

import congruo
from congruo_service.client.questions import new_request
from tests.support.deployment import eventually

# The worker's replays go on for as long as a file stands beside its state.
HELD_REPLAYS = """
import os, pathlib
from congruo_service.cli.main import main
from congruo_service.sets import replays

hold = pathlib.Path(os.environ["CONGRUO_STATE_DIR"]).with_name("hold")
scan = replays.scan_with_notices

def held(*arguments):
    while hold.exists():
        hold.with_name("replaying").touch()
        sum(range(100_000))
        yield []
    yield from scan(*arguments)

replays.scan_with_notices = held
main()
"""
PARABOLA = [(k, k * k) for k in range(100)]


def test_a_job_gives_up_on_a_missing_fold_and_the_probe_says_so(deployment):
    worker = deployment.worker(roles="jobs", job_wait_seconds=1)
    client = deployment.client()

    def refusal():
        with pytest.raises(congruo.Error, match="gave up after 1 s") as caught:
            client.sign("a")
        assert caught.value.code == "unavailable"
        return "start one with the fold role" in caught.value.message

    eventually(refusal)
    eventually(lambda: b"no worker owns partition" in worker.get("/readyz")[1])
    assert worker.get("/healthz")[0] == 200


def test_sigterm_in_a_replay_is_quick_and_loses_nothing(deployment):
    worker, client = deployment.worker(program=("-c", HELD_REPLAYS)), deployment.client()
    hold = worker.state_dir.with_name("hold")
    hold.touch()
    client.insert("a", PARABOLA)
    client.flush()
    request, producer = new_request({"type": "sign", "set": "a"}), deployment.producer()
    producer.produce(deployment.names.requests, request.to_bytes())
    producer.flush()
    eventually(lambda: b'backlog_records{queue="requests"} 1.0' in worker.get("/metrics")[1])
    eventually(hold.with_name("replaying").exists)

    began = time.monotonic()
    worker.stop(patience=30)
    assert (worker.process.returncode, time.monotonic() - began < 10) == (0, True)
    names = deployment.names
    groups = [names.fold_group, names.jobs_group, names.signer_group]
    described = deployment.cluster.admin.describe_consumer_groups(groups).values()
    assert [group.result().members for group in described] == [[], [], []]
    assert not deployment.records(names.results)

    # Its successor finds the request, and stops it at the limit of a job's time.
    deployment.worker(program=("-c", HELD_REPLAYS), job_time_seconds=1)
    (record,) = eventually(lambda: deployment.records(names.results))
    result = json.loads(record.value())
    assert (result["id"], result["error"]["code"]) == (request.id, "limit_exceeded")
    assert "CONGRUO_JOB_TIME_SECONDS" in result["error"]["message"]


def test_jobs_past_their_time_stop_computing(deployment):
    """Each searches for primes for minutes, and there are more of them than the jobs' threads."""
    deployment.worker(job_time_seconds=2)
    client, producer = deployment.client(), deployment.producer()
    client.insert("long", [(0, 0), (2**100, 1), (3, 2**99)])
    client.insert("short", PARABOLA[:3])
    client.flush()
    for _ in range(10):
        fields = {"type": "compare", "a": "long", "b": "long", "algorithm": "product-anchor"}
        producer.produce(deployment.names.requests, new_request(fields).to_bytes())
    producer.flush()

    def refusals():
        results = [json.loads(r.value()) for r in deployment.records(deployment.names.results)]
        return sum("the job took more than 2 s" in each["error"]["message"] for each in results)

    def is_answered():
        with suppress(congruo.Error):
            return client.compare("short", "short").congruent

    eventually(lambda: refusals() == 10)
    eventually(is_answered, 15)
