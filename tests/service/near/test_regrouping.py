"""The tolerance is part of the state: a worker with another refuses, until a reset."""

import json

import pytest

from tests.support import catalog, near
from tests.support.deployment import eventually

SETS = {"short": [(0, 0), (10, 0)], "long": [(0, 0), (0, "10.1")]}


def test_another_tolerance_is_refused_until_the_classes_are_reset(deployment):
    plain, client = deployment.worker("plain"), deployment.client()
    for name, points in SETS.items():
        client.insert(name, points)
    assert client.membership("short").no_near_class.reason == "unsupported"
    status, body = plain.get("/classes?near=true")
    assert (status, "CONGRUO_TOLERANCE" in json.loads(body)["error"]["message"]) == (400, True)

    strict = deployment.worker("near", roles="near", tolerance="0.001")
    assert len(near.groups(near.settled(deployment, SETS))) == 2
    assert "is active" in deployment.congruo("reset", "--near").stderr
    loose = deployment.worker("other", False, roles="near", tolerance="0.1")
    assert loose.process.wait(60) == 2
    assert "CONGRUO_TOLERANCE=1/1000" in (message := loose.failure("ended").message)
    assert "congruo reset --near" in message

    strict.stop()
    emptied = json.loads(deployment.congruo("reset", "--near", "--json").stdout)["topics"]
    assert len(emptied) == 4
    deployment.worker("near", roles="near", tolerance="0.1")
    assert list(near.groups(near.settled(deployment, SETS)).values()) == [set(SETS)]
    eventually(lambda: catalog.page(plain, "/classes?near=true")["total_classes"] == 1)


def test_replaced_topics_need_a_reset_only_once_a_set_has_been_grouped(deployment):
    def replace_signatures(worker):
        worker.stop()
        cluster, name = deployment.cluster, deployment.names.signatures
        cluster.admin.delete_topics([name])[name].result()
        eventually(lambda: not cluster.existing([name]))
        return deployment.worker(wait=False, tolerance="0.1")

    worker, client = replace_signatures(deployment.worker(tolerance="0.1")), deployment.client()
    for name, points in SETS.items():
        client.insert(name, points)
    client.flush()
    assert list(near.groups(near.settled(deployment, SETS)).values()) == [set(SETS)]

    worker = replace_signatures(worker)
    eventually(lambda: "congruo reset --near" in worker.log.read_text())
    assert worker.get("/readyz")[0] == 503


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--roles", "near"], "set CONGRUO_TOLERANCE"), (["--tolerance", "-1"], "negative")],
)
def test_settings_that_cannot_work_are_refused(deployment, flags, words):
    done = deployment.congruo("worker", *flags)
    assert (done.returncode, words in done.stderr) == (2, True)
