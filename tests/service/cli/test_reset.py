import json

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import NewTopic

import congruo
from congruo_service.admin.reset import plan
from tests.support import catalog
from tests.support.deployment import Deployment, eventually
from tests.support.events import event
from tests.support.snapshots import await_published, expire

SHAPE = [(0, 0), (3, 0), (0, 1)]
CURVE = [(k, k * k) for k in range(299)]


def test_a_reset_rebuilds_everything_from_the_log(deployment):
    cluster, names = deployment.cluster, deployment.names
    own = NewTopic(names.signatures, 2, config={"cleanup.policy": "compact", "segment.ms": "77000"})
    cluster.admin.create_topics([own])[names.signatures].result()
    worker, client = deployment.worker(**catalog.WITH_CATALOG), deployment.client()
    signature = congruo.sign(SHAPE).signature
    client.insert("real", SHAPE)
    assert client.sign("real").signature == signature
    catalog.write_signatures(deployment, [("ghost", catalog.signature_record("ghost", SHAPE))])
    eventually(lambda: catalog.members(worker, signature) == ["ghost", "real"])
    with pytest.raises(congruo.Error, match="stop every worker"):
        plan(cluster, catalog_only=True)
    worker.stop()

    def can_start():
        done = deployment.congruo("reset", "--dry-run", "--json")
        return done.returncode == 0 and json.loads(done.stdout)

    derived = [names.sketches, names.snapshots, names.snapshot_manifests, names.signatures]
    derived += [names.catalog_sets, names.catalog_moves, names.catalog_members]
    kept = [names.points, names.requests, names.results, names.matches, names.dead_letters]
    before = cluster.existing(derived + kept)
    assert eventually(can_start)["topics"] == derived
    assert [each.topic for each in plan(cluster, catalog_only=True).topics] == derived[4:]
    assert cluster.existing(derived + kept) == before
    assert deployment.congruo("reset").returncode == 0
    after = cluster.existing(derived + kept)
    assert [name for name in before if after[name].id != before[name].id] == derived
    assert all(after[name].partitions == before[name].partitions for name in before)
    assert cluster.config(names.signatures)["segment.ms"] == "77000"

    worker = deployment.worker(**catalog.WITH_CATALOG)
    eventually(lambda: catalog.members(worker, signature) == ["real"])
    assert len(deployment.records(names.results)) == 1
    assert client.sign("real").signature == signature


def test_a_reset_is_refused_when_events_expired_before_they_were_folded(deployment):
    with pytest.raises(congruo.Error, match="CONGRUO_PREFIX"):
        plan(deployment.cluster, catalog_only=False)
    before, producer = deployment.create_topics(), deployment.producer()
    producer.produce(deployment.names.points, b'{"op":"clear"}', b"a", partition=1)
    producer.flush()
    place = TopicPartition(deployment.names.points, 1, 1)
    (deletion,) = deployment.cluster.admin.delete_records([place]).values()
    deletion.result()
    done = deployment.congruo("reset")
    assert (done.returncode, "history_truncated" in done.stderr) == (2, True)
    assert deployment.create_topics() == before


def mirror(source, target, kinds):
    """As MirrorMaker does: the same partitions, headers and timestamps, at other offsets."""
    target.create_topics()
    producer = target.producer()
    for kind in kinds:
        for each in source.records(getattr(source.names, kind)):
            rest = {"headers": each.headers(), "timestamp": each.timestamp()[1]}
            topic = getattr(target.names, kind)
            producer.produce(topic, each.value(), each.key(), each.partition(), **rest)
    producer.flush()


def refusal_of(deployment, **options):
    before = deployment.create_topics()
    with pytest.raises(congruo.Error) as refused:
        plan(deployment.cluster, catalog_only=False, **options)
    assert deployment.create_topics() == before
    return refused.value.message


def test_a_reset_must_show_that_it_can_rebuild_every_set(broker, tmp_path):
    derived = ["sketches", "snapshots", "snapshot_manifests", "signatures"]
    original, whole, expired, without_rows = (
        Deployment(broker, tmp_path / str(number), partitions=1) for number in range(4)
    )
    with original, whole, expired, without_rows:
        worker, client = original.worker(), original.client()
        for points in (SHAPE, CURVE[1:], CURVE[:2], CURVE):
            client.clear("large")
            client.insert("large", points)
        client.insert("small", SHAPE)
        client.insert("emptied", SHAPE)
        client.clear("emptied")
        client.flush()
        await_published(original)
        mirror(original, whole, ["points", *derived])
        expire(original)
        client.insert("large", [(1, 2)])
        client.insert("large", [(3, 4)])
        client.insert("new", SHAPE)
        client.flush()
        await_published(original)
        worker.stop()
        mirror(original, expired, ["points", *derived])
        mirror(original, without_rows, ["points", "signatures"])

        before, refused = expired.create_topics(), expired.congruo("reset")
        assert (refused.returncode, expired.create_topics()) == (2, before)
        assert "would lose 2 sets ('large', 'small')" in refusal_of(expired)
        assert "would lose 3 sets" in refusal_of(without_rows)
        done = expired.congruo("reset", "--discard-sets", "--json")
        assert json.loads(done.stdout)["discarded"] == ["large", "small"]
        assert not expired.signatures()

        # A copy of the whole log will do, also if it goes on after the stored rows.
        producer = whole.producer()
        producer.produce(whole.names.points, event("insert", point=(1, 2)), "large")
        producer.flush()
        assert not plan(whole.cluster, catalog_only=False).lost
        assert "CONGRUO_SEED" in refusal_of(whole, seed="another")
        whole.configure(whole.names.points, {"retention.ms": "3600000"})
        assert "retention.ms=-1" in refusal_of(whole)

        assert plan(original.cluster, catalog_only=False).kept
        snapshots = original.names.snapshots
        original.cluster.admin.delete_topics([snapshots])[snapshots].result()
        eventually(lambda: not original.cluster.existing([snapshots]))
        assert "would lose 1 set ('large')" in refusal_of(original)
