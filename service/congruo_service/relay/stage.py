"""The relay as the one stage of its process. It keeps nothing but its group's offsets.

Each batch commits with its offsets, so a relay that has lost its partitions cannot commit an old
row after a newer one. An offset's metadata names both topics, and the format. If any of them has
changed, the relay starts again from the first record.
"""

import asyncio
import logging
import threading
import uuid
from contextlib import closing

from confluent_kafka import Consumer, Message, Producer, TopicPartition

from congruo_service.bridge.settings import BridgeSettings
from congruo_service.context import Context
from congruo_service.kafka import clients, topics
from congruo_service.kafka.clients import TIMEOUT_SECONDS
from congruo_service.kafka.publisher import BATCH_BYTES
from congruo_service.kafka.scan import is_end_of_partition, offset_of, partition_of, place_of
from congruo_service.kafka.threads import run_until_cancelled
from congruo_service.kafka.topic_spec import WITH_TOMBSTONES, TopicSpec
from congruo_service.monitoring import metrics
from congruo_service.relay.formats import Format
from congruo_service.relay.tables import SET_ID, Table

log = logging.getLogger(__name__)

_NAME = "relay"
_BATCH_RECORDS = 2000
_WATCH_SECONDS = 1


async def run(settings: BridgeSettings, table: Table, target: str, context: Context) -> None:
    cluster, source = context.cluster, table.source(context.cluster.names)
    relay = await asyncio.to_thread(_Relay, context, settings, table, target)
    context.measurements[_NAME] = lambda: metrics.RELAY_LAG.set(
        cluster.lag(source, relay.positions.copy())
    )
    try:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(run_until_cancelled(_NAME, relay.run))
            while True:
                await asyncio.sleep(_WATCH_SECONDS)
                await asyncio.to_thread(cluster.check_same, relay.source, relay.target)
    finally:
        context.health.retire(_NAME)


class _Relay:
    def __init__(
        self, context: Context, settings: BridgeSettings, table: Table, target: str
    ) -> None:
        self._cluster, self._health, self._table = context.cluster, context.health, table
        self._group = self._cluster.names.relay_groups + target
        self._format = Format(settings, table, target)
        self.source = self._cluster.topic(table.source(self._cluster.names))
        spec = TopicSpec(target, WITH_TOMBSTONES, sized_like=self.source.name)
        self.target = topics.ensure(self._cluster, [spec])[target]
        self._stamp = f"{self.source.id} {self.target.id} {self._format.name}"
        self.positions: dict[int, int] = {}
        """For each assigned partition, the offset before which every record is relayed."""

    def run(self, stopping: threading.Event) -> None:
        settings = self._cluster.settings
        reading = {
            "auto.offset.reset": "earliest",
            "partition.assignment.strategy": "cooperative-sticky",
        }
        writing = {
            "batch.size": BATCH_BYTES,
            "compression.type": "lz4",
            "transaction.timeout.ms": TIMEOUT_SECONDS * 1000,
        }
        name = f"{self._group}.{uuid.uuid4().hex}"
        producer = clients.transactional_producer(settings, name, writing)
        with (
            clients.trying_to(f"relay {self.source.name} to {self.target.name}"),
            closing(clients.consumer(settings, self._group, fixed=reading)) as consumer,
        ):
            producer.list_topics(self.target.name, TIMEOUT_SECONDS)
            consumer.subscribe([self.source.name], self._assigned, self._revoked, self._revoked)
            while not stopping.is_set():
                self._health.beat(_NAME)
                messages = clients.take(consumer, _BATCH_RECORDS, 0.1)
                self._relay(consumer, producer, messages)

    def _relay(self, consumer: Consumer, producer: Producer, messages: list[Message]) -> None:
        records, reached = [], {}
        for message in messages:
            is_end = is_end_of_partition(message)
            # The rebalance may have come after the message, in the same call.
            if (partition := partition_of(message)) in self.positions:
                reached[partition] = offset_of(message) + (not is_end)
                if not is_end and (record := self._converted(message)):
                    records.append(record)
        if not reached:
            return
        places = [TopicPartition(self.source.name, *each, self._stamp) for each in reached.items()]
        with clients.transaction(producer):
            for key, value in records:
                clients.put(producer, self.target.name, key, value)
            group = consumer.consumer_group_metadata()
            producer.send_offsets_to_transaction(places, group, TIMEOUT_SECONDS)
        self.positions |= reached
        metrics.RELAY_RECORDS.inc(len(records))

    def _converted(self, message: Message) -> tuple[bytes, bytes | None] | None:
        try:
            if (value := message.value()) is not None:
                row = self._table.row_of(value)
                return self._format.key(row), self._format.value(row)
            if (key := message.key()) and len(self._table.key) == 1:
                return self._format.key({SET_ID: key.decode()}), None
        except (ValueError, ZeroDivisionError):
            pass
        log.warning("relay: skipped %s, which no worker has written", place_of(message))
        return None

    def _assigned(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        # This waits for the open transaction of any relay that was killed.
        self.positions |= clients.resume(consumer, partitions, self._stamp, 2.5 * TIMEOUT_SECONDS)
        self._health.clear(_NAME)

    def _revoked(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        for each in partitions:
            self.positions.pop(each.partition, None)
