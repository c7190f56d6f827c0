import pytest
from confluent_kafka import TopicPartition

import congruo
from congruo import Error
from congruo_service.admin import reset
from congruo_service.kafka import holes, topics
from tests.support.deployment import eventually
from tests.support.events import event
from tests.support.strict import HAS_POLICY, configure

CLEAN_AT_ONCE = {"cleanup.policy": "compact", "segment.ms": 1, "min.cleanable.dirty.ratio": 0}


def refusal(deployment, spec):
    try:
        topics.check_policies(deployment.cluster, [spec])
    except Error as error:
        return error.message
    return ""


def has_holes(deployment, start=0):
    cluster, topic = deployment.cluster, deployment.names.points
    return any(holes.removed_records(cluster, topic, 0, start, cluster.ends(topic, [0])[0]))


def compact_points_and_mend_the_policy(deployment):
    points, producer = deployment.names.points, deployment.producer()
    first = deployment.records(points)[0]
    configure(deployment, points, CLEAN_AT_ONCE)

    def is_thinned():
        producer.produce(points, event("insert", point=[0, 0]), "rolls a segment", partition=0)
        producer.flush()
        return deployment.records(points)[0].offset() != first.offset()

    eventually(is_thinned)
    configure(deployment, points, {"cleanup.policy": "delete"})
    eventually(lambda: deployment.cluster.config(points)["cleanup.policy"] == "delete")


def send_in_transactions(deployment, name, points):
    """Each is followed by a marker, and by an aborted record with a marker of its own."""
    producer = deployment.producer(transactional_id=deployment.names.points, retry_backoff_ms=5)
    producer.init_transactions(60)
    producer.list_topics(deployment.names.points, 60)
    for point in points:
        for end in (producer.commit_transaction, producer.abort_transaction):
            producer.begin_transaction()
            producer.produce(deployment.names.points, event("insert", point=point), name, 0)
            producer.flush()
            end(60)


def test_every_compacted_topic_is_refused_with_retention_and_after_its_losses(deployment):
    cluster, producer = deployment.cluster, deployment.producer()
    specs = [spec for spec in topics.specs(deployment.names) if spec.is_compacted]
    assert {deployment.names.signatures, deployment.names.catalog_members} < {s.name for s in specs}
    topics.ensure(cluster, specs)
    for spec in specs:
        producer.produce(spec.name, b"a value", b"a key", partition=0)
    producer.flush()
    for spec in specs:
        assert not refusal(deployment, spec)
        configure(deployment, spec.name, {"cleanup.policy": "compact,delete"})
    for spec in specs:
        eventually(lambda spec=spec: "cleanup.policy to compact" in refusal(deployment, spec))
        (deletion,) = cluster.admin.delete_records([TopicPartition(spec.name, 0, 1)]).values()
        deletion.result()
        configure(deployment, spec.name, {"cleanup.policy": "compact"})
    for spec in specs:
        eventually(lambda spec=spec: refusal(deployment, spec).startswith("retention has removed"))


def test_a_running_worker_stops_when_clears_would_lose_their_timestamp(deployment):
    # This broker's default is LogAppendTime, which the topic overrides.
    worker, client = deployment.worker(), deployment.client()
    names = [f"set {n}" for n in range(40)]
    client.clear(*names)
    for name in names:
        client.insert(name, [(0, 0), (3, 4)])
    client.flush()
    expected = congruo.sign([(0, 0), (3, 4)]).signature
    eventually(lambda: deployment.signature_texts() == dict.fromkeys(names, expected))

    configure(deployment, deployment.names.points, {"message.timestamp.type": "LogAppendTime"})
    assert worker.process.wait(60) == 2
    assert "set its message.timestamp.type to CreateTime" in worker.log.read_text()


def test_a_points_topic_that_was_once_compacted_gives_no_answer(deployment):
    deployment.create_topics()
    send_in_transactions(deployment, "a", [(1, 2), (30, 4), (5, 60)])
    compact_points_and_mend_the_policy(deployment)
    worker = deployment.worker(wait=False)
    eventually(lambda: "was once compacted" in worker.log.read_text())
    assert b"send the sets again" in worker.get("/readyz")[1]
    worker.stop()
    assert not deployment.records(deployment.names.sketches)


def test_markers_are_no_holes_and_a_reset_keeps_what_was_folded_before_compaction(deployment):
    points = [(1, 2), (30, 4), (5, 60)]
    deployment.create_topics()
    send_in_transactions(deployment, "a", points)
    assert not has_holes(deployment, start=1)
    worker = deployment.worker()
    assert deployment.client().sign("a").signature == congruo.sign(points).signature
    worker.stop()
    assert not reset.plan(deployment.cluster).kept

    compact_points_and_mend_the_policy(deployment)
    assert deployment.names.sketches in reset.plan(deployment.cluster).kept


@pytest.mark.skipif(not HAS_POLICY, reason="the broker's policy needs javac")
def test_settings_that_a_cluster_forbids_are_left_out_and_named(strict, tmp_path, caplog):
    with strict.deployment(tmp_path, start="managed", partitions=1) as deployment:
        names = deployment.names
        topics.ensure(deployment.cluster, [names.points, names.signatures])
        topics.check_policies(deployment.cluster, [names.points, names.signatures])
        points, signatures = map(deployment.cluster.config, (names.points, names.signatures))
    assert (points["max.message.bytes"], points["retention.ms"]) == ("8388608", "-1")
    assert signatures["delete.retention.ms"] == str(topics.TOMBSTONE_SECONDS * 1000)
    assert f"{names.points} without max.message.bytes=9437184 (it has 8388608):" in caplog.text
    assert f"{names.signatures} without segment.bytes=67108864:" in caplog.text
