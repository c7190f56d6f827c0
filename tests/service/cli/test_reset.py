import json

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import NewTopic

import congruo
from congruo_service.admin.reset import plan, plan_classes
from tests.support import catalog
from tests.support.deployment import Deployment, eventually
from tests.support.events import event
from tests.support.snapshots import await_published, expire, traces

SHAPE = [(0, 0), (3, 0), (0, 1)]
CURVE = [(k, k * k) for k in range(299)]


def test_a_reset_rebuilds_everything_from_the_log(deployment):
    cluster, names = deployment.cluster, deployment.names
    own = NewTopic(names.signatures, 2, config={"cleanup.policy": "compact", "segment.ms": "77000"})
    for creation in cluster.admin.create_topics([own, NewTopic(names.catalog_sets, 2)]).values():
        creation.result()
    worker, client = deployment.worker(**catalog.WITH_CATALOG), deployment.client()
    signature = congruo.sign(SHAPE).signature
    client.insert("real", SHAPE)
    assert client.sign("real").signature == signature
    mover = catalog.Mover(deployment)
    mover.move("ghost", catalog.member_of(SHAPE))
    mover.flush()
    eventually(lambda: catalog.members(worker, signature) == ["ghost", "real"])
    with pytest.raises(congruo.Error, match="stop every worker"):
        plan_classes(cluster, "catalog")
    worker.stop()

    def can_start():
        done = deployment.congruo("reset", "--dry-run", "--json")
        return done.returncode == 0 and json.loads(done.stdout)

    derived = [names.sketches, names.snapshots, names.snapshot_manifests, names.signatures]
    derived += [names.changes, names.homes]
    derived += [names.catalog_moves, names.catalog_members, names.catalog_sets]
    kept = [names.points, names.requests, names.results, names.matches, names.dead_letters]
    before = cluster.existing(derived + kept)
    assert eventually(can_start)["topics"] == derived
    assert [each.topic for each in plan_classes(cluster, "catalog").topics] == derived[6:]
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
    worker.stop()

    # Without homes, nothing could take a set out of its class. The group's offsets go too.
    lost = [names.changes, names.homes]
    for deletion in cluster.admin.delete_topics(lost).values():
        deletion.result()
    eventually(lambda: not cluster.existing(lost))
    worker = deployment.worker(wait=False)
    worker.wait_until(lambda: f"{names.homes} was deleted and made again" in worker.log.read_text())
    assert not deployment.records(names.homes)


def test_a_reset_is_refused_when_events_expired_before_they_were_folded(deployment):
    with pytest.raises(congruo.Error, match="CONGRUO_PREFIX"):
        plan(deployment.cluster)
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
        plan(deployment.cluster, **options)
    assert deployment.create_topics() == before
    return refused.value.message


def test_a_reset_must_show_that_it_can_rebuild_every_set(broker, tmp_path):
    derived = ["sketches", "snapshots", "snapshot_manifests", "signatures"]
    original, whole, expired, without_rows = (
        Deployment(broker, tmp_path / str(number), partitions=1) for number in range(4)
    )
    with original, whole, expired, without_rows:
        worker, client = original.worker(forget_seconds=0), original.client()
        gone = ["gone", "reused", "reused after deletes"]
        for name in gone:
            client.insert(name, CURVE)
        client.flush()
        await_published(original)
        client.clear(*gone[:2])
        client.delete(gone[2], CURVE)
        client.flush()
        eventually(lambda: not traces(original, gone))
        for name in gone[1:]:
            client.insert(name, SHAPE)
            client.insert(name, [(5, 5)])
        for points in (SHAPE, CURVE[1:], CURVE[:2], CURVE):
            client.clear("large")
            client.insert("large", points)
        client.insert("small", SHAPE)
        # Its bad event keeps it from being forgotten.
        producer = original.producer()
        for value in (event("insert", points=SHAPE), event("clear"), b"no event"):
            producer.produce(original.names.points, value, "emptied")
        producer.flush()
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
        assert "would lose 4 sets ('large', 'reused', 'reused after" in refusal_of(expired)
        assert "would lose 5 sets" in refusal_of(without_rows)
        done = expired.congruo("reset", "--discard-sets", "--json")
        assert json.loads(done.stdout)["discarded"] == ["large", *gone[1:], "small"]
        assert not expired.signatures()

        # A copy of the whole log will do, also if it goes on after the stored rows.
        producer = whole.producer()
        producer.produce(whole.names.points, event("insert", point=(1, 2)), "large")
        producer.flush()
        assert not plan(whole.cluster).lost
        assert "CONGRUO_SEED" in refusal_of(whole, seed="another")
        whole.configure(whole.names.points, {"retention.ms": "3600000"})
        assert "retention.ms=-1" in refusal_of(whole)

        assert plan(original.cluster).kept
        snapshots = original.names.snapshots
        original.cluster.admin.delete_topics([snapshots])[snapshots].result()
        eventually(lambda: not original.cluster.existing([snapshots]))
        assert "would lose 1 set ('large')" in refusal_of(original)
