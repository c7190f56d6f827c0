"""Reads sets' records from the log again.

Replays run in lanes, each a thread with a consumer of its own, so that short ones overtake long
ones and requests overtake the signer. A lane serves all who wait on it with one scan.
"""

import asyncio
import queue
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial

from confluent_kafka import Consumer, Message

from congruo import Code, Error, interrupt
from congruo.sketch.table import by_key
from congruo_service import metrics
from congruo_service.context import Context
from congruo_service.jobs.excerpts import Excerpt, Run
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Topic
from congruo_service.kafka.scan import offset_of, scan
from congruo_service.threads import run_until_cancelled

_SHORT_WORK = 200_000
"""Offsets to scan, plus points to count."""
_SKIPPED_GAP = 50_000
"""A longer stretch that nobody wants is quicker to seek past than to read."""
_GIVE_WAY_SECONDS = 0.05
_LULL_SECONDS, _LINGER_SECONDS = 0.02, 0.25


@dataclass(slots=True, eq=False)
class _Order:
    topic: Topic
    excerpts: Sequence[Excerpt]
    outcome: Future[None] = field(default_factory=Future)
    abandoned: threading.Event = field(default_factory=threading.Event)

    def end(self, error: Exception | None = None) -> None:
        with suppress(InvalidStateError):
            if error is None:
                self.outcome.set_result(None)
            else:
                self.outcome.set_exception(error)


class Replays:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._lanes: dict[tuple[bool, bool], queue.SimpleQueue[_Order]] = {
            (urgent, short): queue.SimpleQueue()
            for urgent in (True, False)
            for short in (True, False)
        }
        self._urgent_under_way = 0

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for kind in self._lanes:
                tasks.create_task(run_until_cancelled("replay", partial(self._lane, *kind)))

    async def read(
        self, topic: Topic, excerpts: Sequence[Excerpt], points: int, urgent: bool
    ) -> None:
        """Shows each excerpt its records, on one thread. Raises whatever one of them raises."""
        work = points + sum(excerpt.end - excerpt.start for excerpt in excerpts)
        order = _Order(topic, excerpts)
        self._lanes[urgent, work <= _SHORT_WORK].put(order)
        self._urgent_under_way += urgent
        try:
            await asyncio.wrap_future(order.outcome)
        finally:
            order.abandoned.set()
            self._urgent_under_way -= urgent

    def _lane(self, urgent: bool, short: bool, stopping: threading.Event) -> None:
        waiting = self._lanes[urgent, short]
        # A fetch that waits at the log's end would hold up the next scan's first.
        defaults = {"fetch.wait.max.ms": 10}
        group = self._context.cluster.names.reader_group
        with closing(clients.consumer(self._context.settings, group, defaults)) as consumer:
            while not stopping.is_set():
                try:
                    orders = [waiting.get(timeout=0.1)]
                except queue.Empty:
                    consumer.poll(0)
                    continue
                if not short:
                    orders += _rest_of_burst(waiting)
                orders += (waiting.get() for _ in range(waiting.qsize()))
                for _ in self._serve(consumer, orders):
                    if stopping.is_set():
                        return
                    if not urgent and self._urgent_under_way:
                        time.sleep(_GIVE_WAY_SECONDS)

    def _serve(self, consumer: Consumer, orders: list[_Order]) -> Iterator[None]:
        cluster = self._context.cluster
        try:
            partitions = {excerpt.partition for order in orders for excerpt in order.excerpts}
            starts = cluster.starts(cluster.names.points, partitions)
            for order in orders:
                for excerpt in order.excerpts:
                    if excerpt.start < starts[excerpt.partition]:
                        order.end(excerpt.lost())
            for stretch in _stretches(orders):
                yield from self._scan(consumer, stretch)
            cluster.check_same(*{order.topic.id: order.topic for order in orders}.values())
        except Exception as error:
            # A scan cannot say whose history was lost under it. Tried again, `starts` can.
            lost = isinstance(error, Error) and error.code == Code.HISTORY_TRUNCATED
            for order in orders:
                order.end(Error(Code.UNAVAILABLE, str(error)) if lost else error)
        for order in orders:
            order.end()

    def _scan(self, consumer: Consumer, stretch: list[tuple[_Order, Excerpt]]) -> Iterator[None]:
        topic, first = stretch[0][0].topic.name, stretch[0][1]
        end = max(excerpt.end for _, excerpt in stretch)
        readers: dict[bytes | None, list[tuple[_Order, Excerpt]]] = defaultdict(list)
        for order, excerpt in stretch:
            readers[excerpt.key].append((order, excerpt))
        patience, heard = self._context.settings.job_wait_seconds, time.monotonic()
        with closing(scan(consumer, topic, first.partition, first.start, end)) as batches:
            for records in batches:
                if all(order.outcome.done() for order, _ in stretch):
                    return
                if records:
                    metrics.REPLAYED.inc(len(records))
                    _distribute(records, readers)
                    heard = time.monotonic()
                elif time.monotonic() - heard > patience:
                    message = f"a replay heard nothing from {topic} for {patience:g} s"
                    raise Error(Code.UNAVAILABLE, message)
                yield


def _rest_of_burst(waiting: queue.SimpleQueue[_Order]) -> Iterator[_Order]:
    """Requests sent together arrive a moment apart, and those left out would need a second scan."""
    deadline = time.monotonic() + _LINGER_SECONDS
    with suppress(queue.Empty):
        while time.monotonic() < deadline:
            yield waiting.get(timeout=_LULL_SECONDS)


def _stretches(orders: list[_Order]) -> Iterator[list[tuple[_Order, Excerpt]]]:
    """The excerpts, in groups that lie close together in one partition."""
    wanted = [(o, excerpt) for o in orders if not o.outcome.done() for excerpt in o.excerpts]
    stretch: list[tuple[_Order, Excerpt]] = []
    reach = (-1, 0)
    for order, excerpt in sorted(wanted, key=lambda each: (each[1].partition, each[1].start)):
        if stretch and (excerpt.partition, excerpt.start) > reach:
            yield stretch
            stretch = []
        stretch.append((order, excerpt))
        reach = max(reach, (excerpt.partition, excerpt.end + _SKIPPED_GAP))
    if stretch:
        yield stretch


def _distribute(
    records: list[Message], readers: dict[bytes | None, list[tuple[_Order, Excerpt]]]
) -> None:
    for key, own in by_key(records, readers).items():
        whole = Run(own)
        first, last = offset_of(whole.records[0]), offset_of(whole.records[-1])
        for order, excerpt in readers[key]:
            run, start, end = whole, excerpt.start, excerpt.end
            if first < start or last >= end:
                run = Run([each for each in whole.records if start <= offset_of(each) < end])
            try:
                if run.records and not order.outcome.done():
                    interrupt.run(order.abandoned, excerpt.receive, run)
            except Exception as error:
                order.end(error)
