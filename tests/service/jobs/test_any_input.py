"""A request's "yes" must hold for sets that were made to fool the public seed."""

import json

import pytest

from tests.support import collisions
from tests.support.deployment import eventually
from tests.support.events import event
from tests.support.paper import refusal


def send(service, name, points, partition=0, op="insert"):
    producer = service.producer()
    for point, label in points:
        value = event(op, point=[str(x) for x in point], **({"label": label} if label else {}))
        producer.produce(service.names.points, value, name, partition=partition)
    producer.flush()


@pytest.mark.parametrize(("dimension", "labelled"), [(2, False), (3, True)])
def test_sets_with_equal_sketches_are_told_apart(service, client, dimension, labelled):
    a, b = (f"equal sketches {dimension} {side}" for side in "ab")
    for name, points in zip((a, b), collisions.equal_sketches(dimension, labelled), strict=True):
        send(service, name, points)
    result = client.compare(a, b, reflect=True)
    assert (result.congruent, result.replays) == (False, 1)
    assert client.compare(a, a).congruent


def test_events_that_only_seem_to_cancel_in_one_partition_count(service, client):
    a, b = collisions.equal_sketches(2)
    send(service, "b", b)
    for name in ("turned into a", "cancelled unduly"):
        send(service, name, a, partition=1)
        send(service, name, b, partition=1, op="delete")
    send(service, "turned into a", b, partition=0)
    assert client.compare("turned into a", "b").congruent is False
    assert refusal(client.compare, "cancelled unduly", "cancelled unduly").code == "negative_count"
    listing = "/sets?errors=true&contains=unduly"
    listed = {"set": "cancelled unduly", "count": 0, "error": "negative_count"}
    eventually(lambda: listed in json.loads(service.first_worker.get(listing)[1])["sets"])
