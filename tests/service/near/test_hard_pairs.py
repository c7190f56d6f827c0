"""A comparison that does not end holds up nothing, and is not lost."""

from pathlib import Path

import pytest

from tests.support import near
from tests.support.deployment import eventually

PROGRAM = (str(Path(__file__).with_name("stalling_worker.py")),)


def triangle(shift):
    return [(shift, 0), (shift + 5, 0), (shift, 9)]


@pytest.mark.parametrize("stalls_in", ["fit", "search"])
def test_a_hard_pair_holds_up_no_other_set_and_outlives_its_worker(deployment, stalls_in):
    deployment.worker("others")
    start = {"program": PROGRAM, "roles": "near", "tolerance": near.T}
    worker, client = deployment.worker("near", **start), deployment.client()
    client.insert("founder", triangle(0), stalls_in)
    first = client.membership("founder").near.near_class
    for shift, name in enumerate(("hard", "also hard", "changed"), 1):
        client.insert(name, triangle(shift), stalls_in)
    client.flush()
    eventually(worker.state_dir.with_name("stalled").exists)

    # In the same bucket. Meanwhile the class that the hard ones wait for loses its last member.
    client.insert("easy", triangle(0))
    client.insert("easy copy", triangle(1))
    client.clear("changed", "founder")
    client.flush()
    ready = ["easy", "easy copy", "changed"]
    found = near.settled(deployment, ready, lambda found: found["founder"] == "empty")
    assert found["easy"]["class"] == found["easy copy"]["class"]
    assert found["changed"] == "empty"
    assert not found.keys() & {"hard", "also hard"}

    worker.stop(patience=0)
    worker.state_dir.with_name("release").touch()
    deployment.worker("near", **start)
    found = near.settled(deployment, ["hard", "also hard"])
    assert found["hard"]["class"] == found["also hard"]["class"] != first
    assert found["changed"] == "empty"
