"""Sends an import's records exactly once.

Each transaction also commits how many of the export's lines are done. That number is the offset of
a group that nobody joins, on partition 0 of the points topic. Its metadata names the import.
"""

from contextlib import closing
from typing import Any

from confluent_kafka import TopicPartition

from congruo.errors import invalid
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.publisher import BATCH_BYTES

_SECONDS = 60


class Ledger:
    """A new ledger fences any earlier import: that stops, and its open transaction is aborted."""

    def __init__(self, cluster: Cluster, points: Topic, identity: str) -> None:
        self._topic, self._stamp = points.name, f"{points.id} {identity}"
        group = cluster.names.import_group
        defaults = {
            "transaction.timeout.ms": _SECONDS * 1000,
            "batch.size": 4 * BATCH_BYTES,
            "compression.type": "lz4",
        }
        self._producer = clients.transactional_producer(cluster.settings, group, defaults, _SECONDS)
        with closing(clients.consumer(cluster.settings, group)) as consumer:
            self._group = consumer.consumer_group_metadata()
            (place,) = consumer.committed([TopicPartition(points.name, 0)], _SECONDS)
        if place.error:
            raise clients.unavailable(f"read the offsets of {group}", place.error)
        self.lines_done, self.unsent_bytes = max(place.offset, 0), 0
        # A transaction is always open. The broker hears of it, and times it, from its first write.
        self._producer.begin_transaction()
        if place.metadata != self._stamp:
            if any(cluster.ends(points.name).values()):
                other = ", from another export or with other flags" * bool(place.metadata)
                raise invalid(
                    f"{points.name} already has events{other}, which an import would add to; "
                    "import into a deployment with another CONGRUO_PREFIX"
                )
            # Even records that are aborted would make the topic look used.
            self.commit(0)

    def send(self, topic: str, key: bytes, value: bytes, **rest: Any) -> None:
        clients.put(self._producer, topic, key, value, **rest)
        self.unsent_bytes += len(key) + len(value)

    def commit(self, lines_done: int) -> None:
        place = TopicPartition(self._topic, 0, lines_done, self._stamp)
        self._producer.send_offsets_to_transaction([place], self._group, _SECONDS)
        self._producer.commit_transaction(_SECONDS)
        self.lines_done, self.unsent_bytes = lines_done, 0
        self._producer.begin_transaction()
