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
