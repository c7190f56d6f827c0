"""Takes back every point that a topic's rows have sent, and forgets the topic.

The next bridge may then have other flags, and reads the topic from its start.
"""

from itertools import islice
from typing import NamedTuple

from msgspec.structs import replace

from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.bridge import claims, layout, refill
from congruo_service.bridge.checkpoint import RESETTING, Checkpoint
from congruo_service.bridge.events import NetEvents
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.names import BridgeNames
from congruo_service.bridge.rows import Rows, scratch_store
from congruo_service.kafka import changelog, clients
from congruo_service.kafka.clients import RECORD_BYTES, put
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.deletion import check_idle, delete_group, delete_topic
from congruo_service.kafka.scan import BATCH_RECORDS, partition_of
from congruo_service.state.store import Store

_ROWS_A_TRANSACTION = 10_000


class Outcome(NamedTuple):
    rows: int
    """How many rows have their points taken back."""
    lost: int
    """How many of those the topic cannot give back."""


def reset(cluster: Cluster, topic: str, decoder: Decoder, sweep: bool, dry_run: bool) -> Outcome:
    """`sweep` says that the rows which the topic lacks are gone. After a failure, run it again."""
    own = BridgeNames.of(cluster.names, topic)
    if not dry_run:
        check_idle(cluster, [own.group], "the topic's bridges")
    found, outcome = cluster.existing([own.changelog, cluster.names.points]), Outcome(0, 0)
    if own.changelog in found:
        with scratch_store() as store:
            checkpoints = _copy(cluster, found[own.changelog], store)
            rows = sum(1 for each in checkpoints for _ in store.scan(each, layout.PREFIX))
            outcome = Outcome(
                rows, refill.check(cluster, topic, decoder, store, checkpoints, sweep)
            )
            if not dry_run and (points := found.get(cluster.names.points)):
                sent = {n: at for n, at in checkpoints.items() if at.points_topic_id == points.id}
                _take_back(cluster, own, store, sent)
    if not dry_run:
        claims.release(cluster, topic)
        delete_group(cluster, own.group)
        if own.changelog in found:
            delete_topic(cluster, own.changelog)
    return outcome


def _copy(cluster: Cluster, topic: Topic, store: Store) -> dict[int, Checkpoint]:
    found = changelog.all_records(cluster, topic.name)
    while batch := list(islice(found, BATCH_RECORDS)):
        store.write(((partition_of(r), r.key() or b"", r.value()) for r in batch), {})
    stored = {each: store.get(each, CHECKPOINT_KEY) for each in range(topic.partitions)}
    return {each: Checkpoint.from_bytes(value) for each, value in stored.items() if value}


def _take_back(
    cluster: Cluster, own: BridgeNames, store: Store, checkpoints: dict[int, Checkpoint]
) -> None:
    rows = Rows(store, events := NetEvents(), RECORD_BYTES)
    producer = clients.transactional_producer(cluster.settings, f"{own.group}.reset")
    with clients.trying_to(f"take back the points of {own.changelog}"):
        for partition, checkpoint in checkpoints.items():
            marked = partition, CHECKPOINT_KEY, replace(checkpoint, flags=RESETTING).to_bytes()
            for page in rows.pages(partition, _ROWS_A_TRANSACTION):
                for key, stored in page:
                    rows.replace(partition, key, stored, None)
                with clients.transaction(producer):
                    for _, key, value in (*rows.drain(), marked):
                        put(producer, own.changelog, key, value, partition=partition)
                    for set_id, event in events.drain():
                        put(producer, cluster.names.points, set_id, event)
