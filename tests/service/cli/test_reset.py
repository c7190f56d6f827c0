import json

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import NewTopic

import congruo
from congruo_service.admin.reset import plan
from tests.support import catalog
from tests.support.deployment import eventually

SHAPE = [(0, 0), (3, 0), (0, 1)]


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
