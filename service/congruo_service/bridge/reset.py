"""Takes back every point that a topic's rows have sent, and forgets the topic.

The next bridge may then have other flags, and reads the topic from its start.
"""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from confluent_kafka import KafkaError, KafkaException
from msgspec.structs import replace

from congruo import Code, Error
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.bridge.checkpoint import Checkpoint
from congruo_service.bridge.events import NetEvents
from congruo_service.bridge.names import BridgeNames
from congruo_service.bridge.rows import Rows
from congruo_service.kafka import changelog, clients
from congruo_service.kafka.clients import RECORD_BYTES, TIMEOUT_SECONDS, put
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.state.store import Store

_ROWS_A_TRANSACTION = 10_000
_AFTER_EVERY_STAMP = 2**64


def reset(cluster: Cluster, topic: str) -> int:
    """Returns how many rows were taken back. If it fails half way, it can be run again."""
    own = BridgeNames.of(cluster.names, topic)
    if cluster.members(own.group):
        raise Error(
            Code.UNAVAILABLE,
            f"the group {own.group} is active; stop the topic's bridges first. "
            "One that was killed counts until its session times out",
        )
    found, rows = cluster.existing([own.changelog, cluster.names.points]), 0
    if own.changelog in found and cluster.names.points in found:
        with (
            tempfile.TemporaryDirectory() as folder,
            closing(Store(Path(folder, "rows"), "")) as store,
        ):
            _copy(cluster, found[own.changelog], store)
            rows = sum(_take_back(cluster, own, found, store))
    with cluster.trying_to(f"delete the group {own.group}, and {own.changelog}"):
        admin = cluster.admin
        try:
            admin.delete_consumer_groups([own.group])[own.group].result()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.GROUP_ID_NOT_FOUND:
                raise
        if own.changelog in found:
            admin.delete_topics([own.changelog])[own.changelog].result()
    return rows


def _copy(cluster: Cluster, topic: Topic, store: Store) -> None:
    with closing(changelog.reader(cluster)) as consumer:
        for partition, end in cluster.ends(topic.name, range(topic.partitions)).items():
            for records in changelog.read(consumer, topic.name, partition, 0, end):
                store.write(((partition, each.key() or b"", each.value()) for each in records), {})


def _take_back(
    cluster: Cluster, own: BridgeNames, found: dict[str, Topic], store: Store
) -> Iterator[int]:
    points, events = found[cluster.names.points], NetEvents()
    rows = Rows(store, events, RECORD_BYTES)
    producer = clients.producer(cluster.settings, fixed={"transactional.id": f"{own.group}.reset"})
    with clients.trying_to(f"take back the points of {own.changelog}"):
        producer.init_transactions(TIMEOUT_SECONDS)
        for partition in range(found[own.changelog].partitions):
            if not (stored := store.get(partition, CHECKPOINT_KEY)):
                continue
            if (checkpoint := Checkpoint.from_bytes(stored)).points_topic_id != points.id:
                continue
            # A bridge then refuses the rows that an interrupted reset has left.
            marked = partition, CHECKPOINT_KEY, replace(checkpoint, flags="--reset").to_bytes()
            for swept in rows.sweep(partition, _AFTER_EVERY_STAMP, _ROWS_A_TRANSACTION):
                producer.begin_transaction()
                for _, key, value in (*rows.drain(), marked):
                    put(producer, own.changelog, key, value, partition=partition)
                for set_id, event in events.drain():
                    put(producer, points.name, set_id, event)
                producer.commit_transaction(TIMEOUT_SECONDS)
                yield swept
