"""The consumer of the requests topic, whose records may be finished in any order, at least once.

An offset is committed only when every record before it is finished. Its metadata is the topic's id.
One without that was reset by hand. Reading then starts over, which repeats answers and skips none.
"""

import asyncio
import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import TypeAlias

from confluent_kafka import Consumer, KafkaException, Message, TopicPartition

from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.fetches import SMALL_FETCHES
from congruo_service.kafka.scan import is_end_of_partition, offset_of, partition_of
from congruo_service.kafka.stalled_input import report_stalled_input
from congruo_service.kafka.threads import run_until_cancelled
from congruo_service.monitoring import metrics
from congruo_service.monitoring.health import Health
from congruo_service.runtime.retry import until_available

log = logging.getLogger(__name__)

_NAME = "requests"
_COMMIT_SECONDS = 0.5
_RETRY_SECONDS = 1
_HANDOVER_SECONDS = 1.5
"""A newcomer first gets nothing, and its partitions a second later, when the client may rejoin."""
_BATCH_RECORDS = 1000
_MOST_UNFINISHED, _MOST_UNFINISHED_BYTES = 2000, 64 << 20


class PartitionProgress:
    """The progress in one partition, for as long as it stays assigned."""

    def __init__(self) -> None:
        self.next: int | None = None
        self._lock = threading.Lock()
        self._unfinished: dict[int, int] = {}
        """The size of each record, by its offset."""
        self.size = 0

    def __len__(self) -> int:
        return len(self._unfinished)

    def begin(self, offset: int, size: int) -> None:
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


Arrival: TypeAlias = tuple[Message, Callable[[], None]]
"""A record, and what to call once it is finished."""


class Subscription:
    """Puts records in `arrivals`. Reading pauses while too much is unfinished."""

    def __init__(self, cluster: Cluster, health: Health, patience: float) -> None:
        self.arrivals = asyncio.Queue[list[Arrival]]()
        self._cluster, self._health, self._patience = cluster, health, patience
        self._topic, self._group = cluster.names.requests, cluster.names.jobs_group
        self._progress: dict[int, PartitionProgress] = {}
        self._paused = self._has_failed = False
        self._ready_at = math.inf

    async def run(self) -> None:
        self._loop = asyncio.get_running_loop()
        health = self._health
        health.report(_NAME, "joining its group", logging.INFO)
        watch = asyncio.create_task(
            report_stalled_input(
                self._cluster, health, self._patience, (_NAME, self._topic), self._positions
            )
        )
        try:
            consume = partial(run_until_cancelled, _NAME, self._consume)
            await until_available(consume, pause=_RETRY_SECONDS, show=self._note_failure)
        finally:
            watch.cancel()
            health.retire(_NAME)

    def _note_failure(self, cause: str) -> None:
        """The cause is shown until a new consumer can read. The rest of the stage goes on."""
        self._has_failed, self._progress, self._paused = True, {}, False
        self._ready_at = math.inf
        self._health.report(_NAME, cause)
        self._health.beat(_NAME)

    def _positions(self) -> dict[int, int]:
        progresses = {} if self._paused else self._progress.copy()
        return {
            each: at for each, progress in progresses.items() if (at := progress.next) is not None
        }

    def _consume(self, stopping: threading.Event) -> None:
        cluster = self._cluster
        self._stamp = cluster.topic(self._topic).id
        # Reading a record again repeats an answer, which is better than skipping one.
        fixed = {
            "auto.offset.reset": "earliest",
            "partition.assignment.strategy": "cooperative-sticky",
            **SMALL_FETCHES,
        }
        # A partition that moves is unread until a heartbeat has told each member, twice over.
        prompt = {"heartbeat.interval.ms": 200}
        consumer = clients.consumer(cluster.settings, self._group, prompt, fixed)
        with closing(consumer), clients.trying_to(f"read {self._topic}"):
            consumer.subscribe([self._topic], self._assigned, self._revoked, self._lost)
            commit_due = 0.0
            while not stopping.is_set():
                self._health.beat(_NAME)
                self._hold_back(consumer)
                self._hand_over(clients.take(consumer, _BATCH_RECORDS, 0.1))
                if time.monotonic() >= self._ready_at:
                    self._ready_at = math.inf
                    self._health.clear(_NAME)
                if time.monotonic() >= commit_due:
                    self._commit(consumer, wait=False)
                    metrics.BACKLOG.labels(_NAME).set(self._backlog(consumer))
                    commit_due = time.monotonic() + _COMMIT_SECONDS
            # Closing alone does not leave the group, if the consumer has no partition.
            consumer.unsubscribe()

    def _hand_over(self, messages: list[Message]) -> None:
        arrivals: list[Arrival] = []
        for message in messages:
            is_end = is_end_of_partition(message)
            progress, offset = self._progress.get(partition_of(message)), offset_of(message)
            if progress is None:
                continue
            if is_end:
                progress.next = offset
            else:
                progress.begin(offset, len(message))
                arrivals.append((message, partial(progress.finish, offset)))
        if messages and self._has_failed:
            self._has_failed = False
            self._health.clear(_NAME)
        if arrivals:
            self._loop.call_soon_threadsafe(self.arrivals.put_nowait, arrivals)

    def _hold_back(self, consumer: Consumer) -> None:
        fullness = max(
            sum(map(len, self._progress.values())) / _MOST_UNFINISHED,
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
            log.warning("%s: some records will be read again: %s", _NAME, error.args[0].str())

    def _assigned(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        clients.resume(consumer, partitions, self._stamp)
        self._progress.update({each.partition: PartitionProgress() for each in partitions})
        # A partition stays paused from an earlier assignment.
        consumer.resume(partitions)
        # A rolling restart goes on once it is ready, and must not run into the handover.
        self._ready_at = math.inf if self._progress else time.monotonic() + _HANDOVER_SECONDS
        if self._progress and not self._has_failed:
            self._health.clear(_NAME)

    def _revoked(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._commit(consumer, wait=True)
        self._lost(consumer, partitions)

    def _lost(self, _consumer: Consumer, partitions: list[TopicPartition]) -> None:
        for each in partitions:
            self._progress.pop(each.partition, None)
