"""A group consumer whose records may be finished in any order, at least once.

An offset is committed only when every record before it is finished. It is stamped with the ids of
the topics that it speaks of, and one without that stamp is not believed: it was reset by hand, or a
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

from congruo_service import metrics
from congruo_service.blockage import report_blockage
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
        self.is_over = False
        self.next: int | None = None
        self._lock = threading.Lock()
        self._unfinished: dict[int, None] = {}

    def __len__(self) -> int:
        return len(self._unfinished)

    def begin(self, offset: int) -> None:
        with self._lock:
            self._unfinished[offset] = None
            self.next = offset + 1

    def finish(self, offset: int) -> None:
        with self._lock:
            self._unfinished.pop(offset, None)

    def backlog(self, end: int) -> int:
        return len(self) + (0 if self.next is None else max(0, end - self.next))

    def committable(self) -> int | None:
        with self._lock:
            return next(iter(self._unfinished), self.next)


class Receipt(NamedTuple):
    tenure: Tenure
    offset: int

    def finish(self) -> None:
        self.tenure.finish(self.offset)


class Source(NamedTuple):
    topic: str
    group: str
    keeps: tuple[str, ...] = ()
    """The topics that would have to be filled afresh, were they made again."""


class Subscription:
    """`receive` runs on the event loop. Reading pauses while `most_unfinished` records are."""

    def __init__(
        self,
        context: Context,
        name: str,
        source: Source,
        receive: Callable[[Message, Receipt], None],
        most_unfinished: int,
    ) -> None:
        self._context = context
        self._name = name
        self._topic, self._group, self._keeps = source
        self._receive = receive
        self._most_unfinished = most_unfinished
        self._tenures: dict[int, Tenure] = {}
        self._paused = False

    async def run(self) -> None:
        self._loop = asyncio.get_running_loop()
        context, name = self._context, self._name
        context.health.report(name, "joining its group", logging.INFO)
        watch = asyncio.create_task(report_blockage(context, name, self._topic, self._positions))
        try:
            await run_until_cancelled(name, self._consume)
        finally:
            watch.cancel()
            context.health.retire(name)

    def _positions(self) -> dict[int, int]:
        tenures = {} if self._paused else self._tenures.copy()
        return {each: at for each, tenure in tenures.items() if (at := tenure.next) is not None}

    def _consume(self, stopping: threading.Event) -> None:
        cluster = self._context.cluster
        self._stamp = ",".join(cluster.topic(name).id for name in (self._topic, *self._keeps))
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
                tenure.next = offset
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
            TopicPartition(self._topic, partition, offset, self._stamp)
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
        places = consumer.committed(partitions, clients.TIMEOUT_SECONDS) if partitions else []
        for place in places:
            if place.error:
                raise clients.unavailable(f"find its place in {self._topic}", place.error)
            if place.metadata != self._stamp:
                place.offset = OFFSET_BEGINNING
        self._tenures.update({each.partition: Tenure() for each in partitions})
        consumer.incremental_assign(
            [TopicPartition(p.topic, p.partition, p.offset) for p in places]
        )
        # A partition stays paused from an earlier tenure.
        consumer.resume(partitions)
        self._context.health.clear(self._name)

    def _revoked(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._commit(consumer, wait=True)
        self._lost(consumer, partitions)

    def _lost(self, _consumer: Consumer, partitions: list[TopicPartition]) -> None:
        for each in partitions:
            if (tenure := self._tenures.pop(each.partition, None)) is not None:
                tenure.is_over = True
