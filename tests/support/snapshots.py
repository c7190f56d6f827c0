"""Snapshots and retention, as a test sees them from outside."""

import json
from collections import Counter
from contextlib import closing
from fractions import Fraction
from urllib.parse import quote

from confluent_kafka import TopicPartition

from congruo_schemas.snapshots import Manifest
from congruo_service.kafka import clients
from tests.support.deployment import eventually, patiently


def expire(deployment, before=None, topic=None):
    """Does at once what retention does: by default, to every record of the points topic."""
    cluster, topic = deployment.cluster, topic or deployment.names.points
    before = before or patiently(cluster.ends, topic, range(cluster.topic(topic).partitions))
    places = [TopicPartition(topic, int(partition), at) for partition, at in before.items()]
    for deletion in cluster.admin.delete_records(places).values():
        deletion.result()


def safe_offsets(deployment):
    """Before which the workers say that the log may expire. Older ones have another stamp."""
    names, cluster = deployment.names, deployment.cluster
    partitions = range(patiently(cluster.topic, names.points).partitions)
    with closing(clients.consumer(cluster.settings, names.snapshots_group)) as consumer:
        found = patiently(clients.committed, consumer, names.points, partitions)
    stamp = patiently(cluster.topic, names.snapshot_manifests).id
    return {each.partition: each.offset for each in found if each.metadata == stamp and each.offset}


def await_published(deployment):
    """Until each set with events in the log has a signature or tombstone that counts them all."""
    names = deployment.names
    last = {(r.key(), r.partition()): r.offset() for r in deployment.records(names.points)}

    def is_published():
        records = deployment.records(names.signatures)
        at = {record.key(): json.loads(dict(record.headers())["at"]) for record in records}
        return all(at.get(key, {}).get(str(p), 0) > offset for (key, p), offset in last.items())

    eventually(is_published)


def live_records(deployment, topic):
    """What compaction would leave of the topic, by key."""
    latest = {record.key(): record for record in deployment.records(topic)}
    return {key: record for key, record in latest.items() if record.value() is not None}


def manifests(deployment, name):
    records = live_records(deployment, deployment.names.snapshot_manifests).values()
    found = (Manifest.model_validate_json(record.value()) for record in records)
    return [manifest for manifest in found if manifest.set == name]


def get_points(worker, name):
    """The count of each point and label, or else the code of the error."""
    status, body = worker.get(f"/sets/{quote(name, safe='')}/points")
    if status != 200:
        return json.loads(body)["error"]["code"]
    found = Counter()
    for event in map(json.loads, body.splitlines()):
        assert event["op"] == "insert"
        for point in event["points"]:
            found[tuple(map(Fraction, point)), event.get("label")] += event.get("count", 1)
    return found


def counted(points, label=None):
    return Counter((tuple(map(Fraction, point)), label) for point in points)


def traces(deployment, sets):
    """Each topic and key that compaction would leave, and that ends in one of these ids."""
    names, ids = deployment.names, tuple(name.encode() for name in sets)
    compacted = [names.sketches, names.homes, names.signatures, names.snapshot_manifests]
    compacted += [names.catalog_moves, names.catalog_members, names.near_state, names.near_classes]
    found = set()
    for topic in patiently(deployment.cluster.existing, compacted):
        latest = {(r.partition(), r.key()): r.value() for r in deployment.records(topic)}
        keys = [key for (_, key), value in latest.items() if value is not None]
        if topic == names.snapshot_manifests:
            keys = [key[: 2 + int.from_bytes(key[:2])] for key in keys]
        found |= {(topic, key) for key in keys if key.endswith(ids)}
    return found
