"""A group consumer whose records may be finished in any order, at least once.

An offset is committed only when every record before it is finished. Its metadata is a stamp: the
ids of the topic and of those made from it. An offset with another stamp was reset by hand, or a
topic has been made again. Reading then starts over, which repeats answers and skips none.
"""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, Message, TopicPartition

from congruo import Code, Error
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.fetches import SMALL_FETCHES
from congruo_service.kafka.scan import is_end_of_partition, offset_of, partition_of
from congruo_service.kafka.stalled_input import report_stalled_input
from congruo_service.kafka.threads import run_until_cancelled
from congruo_service.monitoring import metrics
from congruo_service.monitoring.health import Health

log = logging.getLogger(__name__)

_COMMIT_SECONDS = 0.5
_RETRY_SECONDS = 1
_BATCH_RECORDS = 1000
_MOST_UNFINISHED_BYTES = 64 << 20


class PartitionProgress:
    """The progress in one partition, for as long as it stays assigned."""

    def __init__(self) -> None:
        self.is_over = False
        self.next: int | None = None
        self._lock = threading.Lock()
        self._unfinished: dict[int, int] = {}
        """The size of each record, by its offset."""
        self.size = 0

    def __len__(self) -> int:
        return len(self._unfinished)

    def begin(self, offset: int, size: int = 0) -> None:
        with self._lock:
            self.size += size - self._unfinished.get(offset, 0)
            self._unfinished[offset] = size
            self.next = offset + 1

    def finish(self, offset: int) -> None:
        with self._lock:
            self.size -= self._unfinished.pop(offset, 0)

    def backlog(self, end: int) -> int:
        return len(self) + (0 if self.next is None else max(0, end - self.next))

    def committable(self) -> int | None:
        with self._lock:
            return next(iter(self._unfinished), self.next)


class Pending(NamedTuple):
    progress: PartitionProgress
    offset: int

    def finish(self) -> None:
        self.progress.finish(self.offset)


class Source(NamedTuple):
    topic: str
    group: str
    keeps: tuple[str, ...] = ()
    """The topics that would have to be filled afresh, were they made again."""


class Subscription:
    """`receive` runs on the event loop. Reading pauses while too much is unfinished."""

    def __init__(
        self,
        cluster: Cluster,
        health: Health,
        patience: float,
        name: str,
        source: Source,
        receive: Callable[[Message, Pending], None],
        most_unfinished: int,
    ) -> None:
        self._cluster, self._health, self._patience = cluster, health, patience
        self._name = name
        self._topic, self._group, self._keeps = source
        self._is_from_users = self._topic == cluster.names.requests
        """If so, it may be compressed, and `receive` keeps each record until it is finished."""
        self._receive = receive
        self._most_unfinished = most_unfinished
        self._progress: dict[int, PartitionProgress] = {}
        self._paused = self._has_failed = False

    async def run(self) -> None:
        self._loop = asyncio.get_running_loop()
        health, name = self._health, self._name
        health.report(name, "joining its group", logging.INFO)
        watch = asyncio.create_task(
            report_stalled_input(
                self._cluster, health, self._patience, (name, self._topic), self._positions
            )
        )
        try:
            while True:
                await self._consume_until_failure()
                await asyncio.sleep(_RETRY_SECONDS)
        finally:
            watch.cancel()
            health.retire(name)

    async def _consume_until_failure(self) -> None:
        """The cause is shown until a new consumer can read. The rest of the stage goes on."""
        try:
            await run_until_cancelled(self._name, self._consume)
        except Error as error:
            task = asyncio.current_task()
            if error.code != Code.UNAVAILABLE or (task and task.cancelling()):
                raise
            self._has_failed = True
            self._health.report(self._name, error.message)
            self._health.beat(self._name)
        for progress in self._progress.values():
            progress.is_over = True
        self._progress, self._paused = {}, False

    def _positions(self) -> dict[int, int]:
        progresses = {} if self._paused else self._progress.copy()
        return {
            each: at for each, progress in progresses.items() if (at := progress.next) is not None
        }

    def _consume(self, stopping: threading.Event) -> None:
        cluster = self._cluster
        self._stamp = ",".join(cluster.topic(name).id for name in (self._topic, *self._keeps))
        # Reading a record again repeats an answer, which is better than skipping one.
        fixed = {
            "auto.offset.reset": "earliest",
            "partition.assignment.strategy": "cooperative-sticky",
            **(SMALL_FETCHES if self._is_from_users else {}),
        }
        consumer = clients.consumer(cluster.settings, self._group, fixed=fixed)
        with closing(consumer), clients.trying_to(f"read {self._topic}"):
            consumer.subscribe([self._topic], self._assigned, self._revoked, self._lost)
            commit_due = 0.0
            while not stopping.is_set():
                self._health.beat(self._name)
                self._hold_back(consumer)
                self._hand_over(clients.take(consumer, _BATCH_RECORDS, 0.1))
                if time.monotonic() >= commit_due:
                    self._commit(consumer, wait=False)
                    metrics.BACKLOG.labels(self._name).set(self._backlog(consumer))
                    commit_due = time.monotonic() + _COMMIT_SECONDS

    def _hand_over(self, messages: list[Message]) -> None:
        arrivals = []
        for message in messages:
            is_end = is_end_of_partition(message)
            progress, offset = self._progress.get(partition_of(message)), offset_of(message)
            if progress is None:
                continue
            if is_end:
                progress.next = offset
            else:
                progress.begin(offset, len(message) if self._is_from_users else 0)
                arrivals.append((message, Pending(progress, offset)))
        if messages and self._has_failed:
            self._has_failed = False
            self._health.clear(self._name)
        if arrivals:
            self._loop.call_soon_threadsafe(self._deliver, arrivals)

    def _deliver(self, arrivals: list[tuple[Message, Pending]]) -> None:
        for arrival in arrivals:
            self._receive(*arrival)

    def _hold_back(self, consumer: Consumer) -> None:
        fullness = max(
            sum(map(len, self._progress.values())) / self._most_unfinished,
            sum(each.size for each in self._progress.values()) / _MOST_UNFINISHED_BYTES,
        )
        if fullness >= 1:
            self._paused = True
            consumer.pause(consumer.assignment())
        elif self._paused and fullness <= 1 / 2:
            self._paused = False
            consumer.resume(consumer.assignment())

    def _backlog(self, consumer: Consumer) -> int:
        def end(partition: int) -> int:
            place = TopicPartition(self._topic, partition)
            return consumer.get_watermark_offsets(place, cached=True)[1]

        return sum(
            progress.backlog(end(partition)) for partition, progress in self._progress.items()
        )

    def _commit(self, consumer: Consumer, wait: bool) -> None:
        offsets = [
            TopicPartition(self._topic, partition, offset, self._stamp)
            for partition, progress in self._progress.items()
            if (offset := progress.committable()) is not None
        ]
        try:
            if offsets and wait:
                consumer.commit(offsets=offsets, asynchronous=False)
            elif offsets:
                consumer.commit(offsets=offsets, asynchronous=True)
        except KafkaException as error:
            log.warning("%s: some records will be read again: %s", self._name, error.args[0].str())

    def _assigned(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        places = consumer.committed(partitions, clients.TIMEOUT_SECONDS) if partitions else []
        for place in places:
            if place.error:
                raise clients.unavailable(f"find its place in {self._topic}", place.error)
            if place.metadata != self._stamp:
                place.offset = OFFSET_BEGINNING
        self._progress.update({each.partition: PartitionProgress() for each in partitions})
        consumer.incremental_assign(
            [TopicPartition(p.topic, p.partition, p.offset) for p in places]
        )
        # A partition stays paused from an earlier assignment.
        consumer.resume(partitions)
        if not (self._has_failed and self._progress):
            self._health.clear(self._name)

    def _revoked(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._commit(consumer, wait=True)
        self._lost(consumer, partitions)

    def _lost(self, _consumer: Consumer, partitions: list[TopicPartition]) -> None:
        for each in partitions:
            if (progress := self._progress.pop(each.partition, None)) is not None:
                progress.is_over = True
