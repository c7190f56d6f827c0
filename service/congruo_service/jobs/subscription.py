"""A group consumer whose records may be finished in any order, at least once.

An offset is committed only when every record before it is finished.
"""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaException, Message, TopicPartition

from congruo_service import metrics
from congruo_service.context import Context
from congruo_service.kafka import clients
from congruo_service.kafka.scan import is_end_of_partition, offset_of, partition_of
from congruo_service.threads import run_until_cancelled

log = logging.getLogger(__name__)

_COMMIT_SECONDS = 0.5
_BATCH_RECORDS = 1000


class Tenure:
    """The progress in one partition, for as long as it stays assigned."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._unfinished: dict[int, None] = {}
        self._next: int | None = None

    def __len__(self) -> int:
        return len(self._unfinished)

    def begin(self, offset: int) -> None:
        with self._lock:
            self._unfinished[offset] = None
            self._next = offset + 1

    def skip_to(self, offset: int) -> None:
        self._next = offset

    def finish(self, offset: int) -> None:
        with self._lock:
            self._unfinished.pop(offset, None)

    def backlog(self, end: int) -> int:
        return len(self) + (0 if self._next is None else max(0, end - self._next))

    def committable(self) -> int | None:
        with self._lock:
            return next(iter(self._unfinished), self._next)


class Receipt(NamedTuple):
    tenure: Tenure
    offset: int

    def finish(self) -> None:
        self.tenure.finish(self.offset)


class Subscription:
    """`receive` runs on the event loop. Reading pauses while `most_unfinished` records are."""

    def __init__(
        self,
        context: Context,
        name: str,
        source: tuple[str, str],
        receive: Callable[[Message, Receipt], None],
        most_unfinished: int,
    ) -> None:
        self._context = context
        self._name = name
        self._topic, self._group = source
        self._receive = receive
        self._most_unfinished = most_unfinished
        self._tenures: dict[int, Tenure] = {}
        self._paused = False

    async def run(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._context.health.report(self._name, "joining its group", logging.INFO)
        try:
            await run_until_cancelled(self._name, self._consume)
        finally:
            self._context.health.retire(self._name)

    def _consume(self, stopping: threading.Event) -> None:
        # Reading a record again repeats an answer, which is better than skipping one.
        fixed = {
            "auto.offset.reset": "earliest",
            "partition.assignment.strategy": "cooperative-sticky",
        }
        consumer = clients.consumer(self._context.settings, self._group, fixed=fixed)
        with closing(consumer), clients.trying_to(f"read {self._topic}"):
            consumer.subscribe([self._topic], self._assigned, self._revoked, self._lost)
            commit_due = 0.0
            while not stopping.is_set():
                self._context.health.beat(self._name)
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
            tenure, offset = self._tenures.get(partition_of(message)), offset_of(message)
            if tenure is None:
                continue
            if is_end:
                tenure.skip_to(offset)
            else:
                tenure.begin(offset)
                arrivals.append((message, Receipt(tenure, offset)))
        if arrivals:
            self._loop.call_soon_threadsafe(self._deliver, arrivals)

    def _deliver(self, arrivals: list[tuple[Message, Receipt]]) -> None:
        for arrival in arrivals:
            self._receive(*arrival)

    def _hold_back(self, consumer: Consumer) -> None:
        unfinished = sum(map(len, self._tenures.values()))
        if unfinished >= self._most_unfinished:
            self._paused = True
            consumer.pause(consumer.assignment())
        elif self._paused and unfinished <= self._most_unfinished // 2:
            self._paused = False
            consumer.resume(consumer.assignment())

    def _backlog(self, consumer: Consumer) -> int:
        def end(partition: int) -> int:
            place = TopicPartition(self._topic, partition)
            return consumer.get_watermark_offsets(place, cached=True)[1]

        return sum(tenure.backlog(end(partition)) for partition, tenure in self._tenures.items())

    def _commit(self, consumer: Consumer, wait: bool) -> None:
        offsets = [
            TopicPartition(self._topic, partition, offset)
            for partition, tenure in self._tenures.items()
            if (offset := tenure.committable()) is not None
        ]
        try:
            if offsets and wait:
                consumer.commit(offsets=offsets, asynchronous=False)
            elif offsets:
                consumer.commit(offsets=offsets, asynchronous=True)
        except KafkaException as error:
            log.warning("%s: some records will be read again: %s", self._name, error.args[0].str())

    def _assigned(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._tenures.update({each.partition: Tenure() for each in partitions})
        consumer.incremental_assign(partitions)
        # A partition stays paused from an earlier tenure.
        consumer.resume(partitions)
        self._context.health.clear(self._name)

    def _revoked(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._commit(consumer, wait=True)
        self._lost(consumer, partitions)

    def _lost(self, _consumer: Consumer, partitions: list[TopicPartition]) -> None:
        for each in partitions:
            self._tenures.pop(each.partition, None)
