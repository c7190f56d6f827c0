"""Reads sets' records from the log again.

There are four lanes, each a thread with its own consumers: for short and long replays, of
requests and of the signer. So short ones overtake long ones, and requests overtake the signer.
All the replays that wait in one lane share a scan.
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

from congruo import Code, Error
from congruo.protocol import interrupt
from congruo.sketch.piece_table import by_key
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.fetches import SMALL_FETCHES, FetchSizes
from congruo_service.kafka.scan import offset_of, scan_with_notices, without_notices
from congruo_service.kafka.threads import run_until_cancelled
from congruo_service.monitoring import metrics
from congruo_service.sets.log_ranges import KeyRecords, LogRange

_SHORT_WORK = 200_000
"""Offsets to scan, plus points to count."""
_SKIPPED_GAP = 10_000
"""A longer stretch that nobody wants is quicker to seek past than to read."""
_GIVE_WAY_SECONDS = 0.05
_LULL_SECONDS, _LINGER_SECONDS = 0.02, 0.25


@dataclass(slots=True, eq=False)
class _Read:
    topic: Topic
    ranges: Sequence[LogRange]
    outcome: Future[None] = field(default_factory=Future)
    abandoned: threading.Event = field(default_factory=threading.Event)

    def end(self, error: Exception | None = None) -> None:
        with suppress(InvalidStateError):
            if error is None:
                self.outcome.set_result(None)
            else:
                self.outcome.set_exception(error)


class Replays:
    def __init__(self, cluster: Cluster, patience: float) -> None:
        self._cluster, self._patience = cluster, patience
        self._lanes: dict[tuple[bool, bool], queue.SimpleQueue[_Read]] = {
            (urgent, short): queue.SimpleQueue()
            for urgent in (True, False)
            for short in (True, False)
        }
        self._urgent_under_way = 0

    async def run(self, has_died: bool = False) -> None:
        self._fetches = FetchSizes(self._cluster, self._cluster.names.points, has_died)
        async with asyncio.TaskGroup() as tasks:
            for kind in self._lanes:
                tasks.create_task(run_until_cancelled("replay", partial(self._lane, *kind)))

    async def read(
        self, topic: Topic, ranges: Sequence[LogRange], points: int, urgent: bool
    ) -> None:
        """Shows each range its records, on one thread. Raises whatever one of them raises."""
        if not ranges:
            return
        work = points + sum(log_range.end - log_range.start for log_range in ranges)
        read = _Read(topic, ranges)
        self._lanes[urgent, work <= _SHORT_WORK].put(read)
        self._urgent_under_way += urgent
        try:
            await asyncio.wrap_future(read.outcome)
        finally:
            read.abandoned.set()
            self._urgent_under_way -= urgent

    def _lane(self, urgent: bool, short: bool, stopping: threading.Event) -> None:
        waiting = self._lanes[urgent, short]
        # A fetch that waits at the log's end would hold up the next scan's first.
        # The queue is half the usual, since several lanes can be busy at once.
        defaults = {"fetch.wait.max.ms": 10, "queued.max.messages.kbytes": 2048}
        settings, group = self._cluster.settings, self._cluster.names.reader_group
        with (
            closing(clients.consumer(settings, group, defaults)) as usual,
            closing(clients.consumer(settings, group, defaults, SMALL_FETCHES)) as small,
        ):
            while not stopping.is_set():
                try:
                    reads = [waiting.get(timeout=0.1)]
                except queue.Empty:
                    usual.poll(0)
                    small.poll(0)
                    continue
                if not short:
                    reads += _rest_of_burst(waiting)
                reads += (waiting.get() for _ in range(waiting.qsize()))
                for _ in self._serve(usual, small, reads):
                    if stopping.is_set():
                        return
                    if not urgent and self._urgent_under_way:
                        time.sleep(_GIVE_WAY_SECONDS)

    def _serve(self, usual: Consumer, small: Consumer, reads: list[_Read]) -> Iterator[None]:
        cluster = self._cluster
        try:
            partitions = {log_range.partition for read in reads for log_range in read.ranges}
            starts = cluster.starts(cluster.names.points, partitions)
            for read in reads:
                try:
                    for log_range in read.ranges:
                        log_range.begin_at(starts[log_range.partition])
                except Error as error:
                    read.end(error)
            for stretch in _stretches(reads):
                yield from self._scan(usual, small, stretch)
            cluster.check_same(*{read.topic.id: read.topic for read in reads}.values())
        except Exception as error:
            # A scan cannot say whose history was lost under it. Tried again, `starts` can.
            lost = isinstance(error, Error) and error.code == Code.HISTORY_TRUNCATED
            for read in reads:
                read.end(Error(Code.UNAVAILABLE, str(error)) if lost else error)
        for read in reads:
            read.end()

    def _scan(
        self, usual: Consumer, small: Consumer, stretch: list[tuple[_Read, LogRange]]
    ) -> Iterator[None]:
        topic, first = stretch[0][0].topic.name, stretch[0][1]
        end = max(log_range.end for _, log_range in stretch)
        readers: dict[bytes | None, list[tuple[_Read, LogRange]]] = defaultdict(list)
        for read, log_range in stretch:
            readers[log_range.key].append((read, log_range))
        patience, heard = self._patience, time.monotonic()
        keys, place = {None, *readers}, (topic, first.partition, first.start, end)
        consumer = small if self._fetches.are_small(first.partition, first.start, end) else usual
        with closing(scan_with_notices(consumer, *place)) as batches:
            for messages in batches:
                if all(read.outcome.done() for read, _ in stretch):
                    return
                found = by_key(messages, keys)
                keyless = found.pop(None, [])
                if records := len(messages) - len(keyless) + len(without_notices(keyless)):
                    metrics.REPLAYED.inc(records)
                    _distribute(found, readers)
                    heard = time.monotonic()
                elif time.monotonic() - heard > patience:
                    message = f"a replay heard nothing from {topic} for {patience:g} s"
                    raise Error(Code.UNAVAILABLE, message)
                yield


def _rest_of_burst(waiting: queue.SimpleQueue[_Read]) -> Iterator[_Read]:
    """Requests sent together arrive a moment apart, and those left out would need a second scan."""
    deadline = time.monotonic() + _LINGER_SECONDS
    with suppress(queue.Empty):
        while time.monotonic() < deadline:
            yield waiting.get(timeout=_LULL_SECONDS)


def _stretches(reads: list[_Read]) -> Iterator[list[tuple[_Read, LogRange]]]:
    """The ranges, in groups that lie close together in one partition."""
    wanted = [
        (read, each)
        for read in reads
        if not read.outcome.done()
        for each in read.ranges
        if each.start < each.end
    ]
    stretch: list[tuple[_Read, LogRange]] = []
    reach = (-1, 0)
    for read, log_range in sorted(wanted, key=lambda each: (each[1].partition, each[1].start)):
        if stretch and (log_range.partition, log_range.start) > reach:
            yield stretch
            stretch = []
        stretch.append((read, log_range))
        reach = max(reach, (log_range.partition, log_range.end + _SKIPPED_GAP))
    if stretch:
        yield stretch


def _distribute(
    records: dict[bytes | None, list[Message]],
    readers: dict[bytes | None, list[tuple[_Read, LogRange]]],
) -> None:
    for key, own in records.items():
        whole = KeyRecords(own)
        first, last = offset_of(whole.records[0]), offset_of(whole.records[-1])
        for read, log_range in readers[key]:
            found, start, end = whole, log_range.start, log_range.end
            if first < start or last >= end:
                found = KeyRecords(
                    [each for each in whole.records if start <= offset_of(each) < end]
                )
            try:
                if found.records and not read.outcome.done():
                    interrupt.run(read.abandoned, log_range.receive, found)
            except Exception as error:
                read.end(error)
