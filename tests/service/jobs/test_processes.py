"""Jobs that run in processes of their own: their memory, their company, and dropping them."""

import json

import pytest

import congruo
from congruo_service.client.questions import new_request
from tests.support.catalog import children, metric
from tests.support.deployment import Deployment, eventually

TRIANGLE = [(0, 0), (4, 0), (0, 3)]
# The search for this one's primes takes minutes.
ENDLESS = {"type": "compare", "a": "long", "b": "long", "algorithm": "product-anchor"}
# About 130 MiB each, so two do not fit in the budget.
LARGE = {"type": "compare", "a": "large", "b": "large", "tolerance": "0.001"}

NO_TIME = """
from congruo_service.cli.main import main
from congruo_service.processes import runner

runner._THREAD_SECONDS = -1
main()
"""


@pytest.fixture(scope="module")
def running(broker, tmp_path_factory):
    with Deployment(broker, tmp_path_factory.mktemp("processes"), partitions=1) as deployment:
        worker, client = deployment.worker(job_memory_mib=200), deployment.client()
        client.insert("long", [(0, 0), (2**100, 1), (3, 2**99)])
        client.insert("long and large", [(0, 0), (2**100, 1), (3, 2**99)], count=20_000)
        client.insert("small", TRIANGLE)
        client.insert("large", TRIANGLE, count=20_000)
        client.insert("too large", TRIANGLE, count=100_000)
        client.flush()
        yield deployment, worker, client


def send(deployment, fields, times):
    producer, requests = deployment.producer(), [new_request(fields) for _ in range(times)]
    for request in requests:
        producer.produce(deployment.names.requests, request.to_bytes())
    producer.flush()
    return {request.id for request in requests}


def results(deployment, ids):
    def all_of_them():
        found = [json.loads(each.value()) for each in deployment.records(deployment.names.results)]
        own = [each for each in found if each["id"] in ids]
        return len(own) == len(ids) and own

    return eventually(all_of_them, 120)


def job_processes(worker):
    return children(worker, "congruo_service.processes")


def test_a_job_that_cannot_fit_is_refused(running):
    with pytest.raises(congruo.Error, match=r"needs about 284 MiB.*CONGRUO_JOB_MEMORY_MIB"):
        running[2].compare("too large", "too large", tolerance="0.001")


def test_a_killed_process_costs_only_its_job(running):
    deployment, worker, client = running
    ids = send(deployment, ENDLESS, 1)
    eventually(lambda: job_processes(worker))[0].kill()
    (result,) = results(deployment, ids)
    assert "process ended with status -9" in result["error"]["message"]
    assert client.compare("small", "small", algorithm="simple-set").congruent


def test_large_jobs_wait_for_memory_small_ones_pass_and_a_backlog_can_be_dropped(running):
    deployment, worker, client = running
    # These leave two processes free, and too little memory.
    ids = send(deployment, ENDLESS | {"a": "long and large", "b": "long and large"}, 2)
    ids |= send(deployment, LARGE, 3)
    eventually(lambda: metric(worker, "congruo_jobs_waiting") == 3)
    assert client.compare("small", "small").congruent
    assert client.compare("small", "small", tolerance="0.001").congruent
    assert metric(worker, "congruo_jobs_waiting") == 3

    assert deployment.congruo("drop-requests").returncode == 0
    for result in results(deployment, ids):
        assert "an operator dropped the request" in result["error"]["message"]
    eventually(lambda: len(job_processes(worker)) <= 1)
    later = results(deployment, send(deployment, LARGE, 2))
    assert [result["congruent"] for result in later] == [True, True]


def test_the_default_algorithm_moves_to_a_process_if_it_is_slow(deployment):
    worker, client = deployment.worker(program=("-c", NO_TIME)), deployment.client()
    points = [(k, k * k, k % 7) for k in range(100)]
    client.insert("a", points)
    client.insert("b", [(-y, x + 1, z) for x, y, z in points])
    assert client.compare("a", "b").congruent
    assert client.sign("a").signature == congruo.sign(points).signature
    assert job_processes(worker)
