import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from confluent_kafka.admin import NewTopic

import congruo
from congruo_service.client import Client


def test_points_are_sent_in_few_events_and_a_bad_one_sends_none(deployment):
    client = deployment.client()
    with pytest.raises(congruo.Error):
        client.insert("a", [(0, 0), (1, "one")])
    client.insert("a", [(x, -x) for x in range(20_000)])
    client.flush()
    values = [record.value() for record in deployment.records(deployment.names.points)]
    assert len(values) < 10
    assert sum(value.count(b"[") - 1 for value in values) == 20_000


def test_a_failed_delivery_raises_and_the_client_stays_failed(deployment):
    points = deployment.names.points
    narrow = NewTopic(points, 1, config={"max.message.bytes": "200"})
    deployment.cluster.admin.create_topics([narrow])[points].result()
    client = Client(deployment.cluster.settings)
    following = client.matches()
    client.insert("large", [(x, 0) for x in range(1000)])
    for attempt in (following.__next__, lambda: client.insert("b", [(0, 0)]), client.close):
        with pytest.raises(congruo.Error, match=f"could not deliver 'large' to {points}"):
            attempt()


def test_a_timeout_says_what_is_missing(deployment):
    with Client(deployment.cluster.settings) as client:
        following = client.matches(timeout=0.1)
        with pytest.raises(congruo.Error, match="jobs role"):
            client.sign("a", timeout=0.1)
        with pytest.raises(congruo.Error, match="catalog role"):
            next(following)
    assert list(following) == []
    following.close()


def test_a_record_that_is_no_match_is_named_and_passed(deployment):
    deployment.create_topics()
    producer = deployment.producer()
    producer.produce(deployment.names.matches, b"{}", partition=0)
    match = b"""{"set":"b","matches":"a","signature":"s","reflected":false,"motion":null,
        "at":{},"matches_at":{},"a later field":1}"""
    producer.produce(deployment.names.matches, match, partition=0)
    producer.flush()
    following = deployment.client().matches(from_start=True, timeout=30)
    with pytest.raises(congruo.Error, match="offset 0 in partition 0"):
        next(following)
    assert next(following).matches == "a"


EVENTS = [
    {"point": (9, 9, 9)},
    {"op": "clear"},
    {"points": [(0, 0), (1, 2), (5, 1)], "count": 3, "label": "C"},
    {"op": "delete", "point": (1, 2), "label": "C"},
]
HELD = {
    "counter": Counter({(0, 0): 3, (1, 2): 1, (7, 7): 0}),
    "mapping": {(0, 0): "C", (1, 2): "N", (4, 0): "N"},
    "labelled": congruo.Points([(0, 0), (1, 2), (1, 2)], ["C", None, "O"]),
    "array": np.array([[0.1, 2], [3, 4], [3, 4]], dtype="float32"),
    "events": congruo.Events(EVENTS),
}


@pytest.mark.parametrize("kind", HELD)
def test_the_set_that_is_sent_is_the_one_that_sign_reads(client, kind):
    name, expected = f"sent as {kind}", congruo.sign(HELD[kind])
    client.insert(name, HELD[kind], count=3)
    client.delete(name, HELD[kind], count=2)
    found = client.sign(name)
    assert (found.signature, found.count) == (expected.signature, expected.count)


@pytest.mark.parametrize(
    "points, options, cause",
    [
        (HELD["mapping"], {"label": "O"}, "labels of their own"),
        (HELD["counter"], {"count": 10**12}, "count"),
        (congruo.Events([{"op": "delete", "point": (0, 0)}]), {}, "does not hold"),
    ],
)
def test_what_cannot_be_sent_as_given_is_refused(client, points, options, cause):
    with pytest.raises(congruo.Error, match=cause):
        client.insert("never sent", points, **options)


def test_threads_share_a_client_while_one_never_stops_writing(service):
    done = threading.Event()

    def write():
        while not done.wait(0.001):
            client.insert("always written", [(0, 0)])

    def count(size):
        client.insert(f"shared {size}", [(k, 0) for k in range(size)])
        return client.sign(f"shared {size}", timeout=60).count

    with ThreadPoolExecutor(18) as threads:
        with Client(service.cluster.settings) as client:
            unanswered = threads.submit(list, client.matches())
            writing = threads.submit(write)
            try:
                assert list(threads.map(count, range(1, 49))) == list(range(1, 49))
            finally:
                done.set()
            writing.result()
        assert unanswered.result(30) == []
