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


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--roles", "near"], "set CONGRUO_TOLERANCE"), (["--tolerance", "-1"], "negative")],
)
def test_settings_that_cannot_work_are_refused(deployment, flags, words):
    done = deployment.congruo("worker", *flags)
    assert (done.returncode, words in done.stderr) == (2, True)
