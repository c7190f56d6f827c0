"""Reads sets' records from the log again.

There are four lanes: for short and long replays, of requests and of the signer. So short ones
overtake long ones, and requests overtake the signer. All the replays that wait in one lane share a
scan.
"""

import threading
import time
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

from confluent_kafka import Message

from congruo import Code, Error
from congruo.protocol import interrupt
from congruo.sketch.piece_table import by_key
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.fetches import SMALL_FETCHES, FetchSizes
from congruo_service.kafka.pool import Pool
from congruo_service.kafka.scan import offset_of, scan_with_notices, without_notices
from congruo_service.monitoring import metrics
from congruo_service.runtime.batches import Batches
from congruo_service.runtime.executor import Compute
from congruo_service.sets.log_ranges import KeyRecords, LogRange

_SHORT_WORK = 200_000
"""Offsets to scan, plus points to count."""
_SKIPPED_GAP = 10_000
"""A longer stretch that nobody wants is quicker to seek past than to read."""
_RECORDS_A_SET, _MOST_JOINED_RECORDS, _MOST_JOINED_BYTES = 64, 20_000, 2 * 1024 * 1024
"""Showing a set its records costs as much as parsing fifty, so many sets need long batches."""
_GIVE_WAY_SECONDS = 0.05
_MOST_READS = 10_000
_LULL_SECONDS = 0.02
"""Requests sent together arrive a moment apart, and those left out would need a second scan."""


@dataclass(slots=True, eq=False)
class _Read:
    topic: Topic
    ranges: Sequence[LogRange]
    error: Exception | None = None
    abandoned: threading.Event = field(default_factory=threading.Event)

    @property
    def is_over(self) -> bool:
        return self.error is not None or self.abandoned.is_set()


class Replays:
    def __init__(self, cluster: Cluster, patience: float, has_died: bool) -> None:
        self._cluster, self._patience = cluster, patience
        self._fetches = FetchSizes(cluster, cluster.names.points, has_died)
        self._lanes = {
            (urgent, short): Batches[_Read, None](
                partial(Compute(1, urgent), self._serve, urgent),
                _MOST_READS,
                lull=0 if short else _LULL_SECONDS,
            )
            for urgent in (True, False)
            for short in (True, False)
        }
        # A fetch that waits at the log's end would hold up the next scan's first.
        # The queue is half the usual, since several lanes can be busy at once.
        defaults = {"fetch.wait.max.ms": 10, "queued.max.messages.kbytes": 2048}
        consumer = partial(clients.consumer, cluster.settings, cluster.names.reader_group, defaults)
        self._usual, self._small = Pool(consumer), Pool(partial(consumer, SMALL_FETCHES))
        self._urgent_under_way = 0

    def close(self) -> None:
        self._usual.close()
        self._small.close()

    async def read(
        self, topic: Topic, ranges: Sequence[LogRange], points: int, urgent: bool
    ) -> None:
        """Shows each range its records, on one thread. Raises whatever one of them raises."""
        if not ranges:
            return
        work = points + sum(log_range.end - log_range.start for log_range in ranges)
        read = _Read(topic, ranges)
        self._urgent_under_way += urgent
        try:
            await self._lanes[urgent, work <= _SHORT_WORK](read)
        finally:
            read.abandoned.set()
            self._urgent_under_way -= urgent

    def _serve(self, urgent: bool, reads: list[_Read]) -> list[Exception | None]:
        cluster = self._cluster
        try:
            partitions = {log_range.partition for read in reads for log_range in read.ranges}
            starts = cluster.starts(cluster.names.points, partitions)
            for read in reads:
                try:
                    for log_range in read.ranges:
                        log_range.begin_at(starts[log_range.partition])
                except Error as error:
                    read.error = error
            for stretch in _stretches(reads):
                self._scan(stretch, urgent)
            cluster.check_same(*{read.topic.id: read.topic for read in reads}.values())
        except Error as error:
            # A scan cannot say whose history was lost under it. Tried again, `starts` can.
            lost = error.code == Code.HISTORY_TRUNCATED
            failure = Error(Code.UNAVAILABLE, str(error)) if lost else error
            return [read.error or failure for read in reads]
        return [read.error for read in reads]

    def _scan(self, stretch: list[tuple[_Read, LogRange]], urgent: bool) -> None:
        topic, first = stretch[0][0].topic.name, stretch[0][1]
        end = max(log_range.end for _, log_range in stretch)
        readers: dict[bytes | None, list[tuple[_Read, LogRange]]] = defaultdict(list)
        for read, log_range in stretch:
            readers[log_range.key].append((read, log_range))
        patience, heard = self._patience, time.monotonic()
        keys, place = {None, *readers}, (topic, first.partition, first.start, end)
        is_small = self._fetches.are_small(first.partition, first.start, end)
        with (
            (self._small if is_small else self._usual).borrowed() as consumer,
            closing(scan_with_notices(consumer, *place)) as batches,
        ):
            least = min(_RECORDS_A_SET * len(readers), _MOST_JOINED_RECORDS)
            for messages in _joined(self._giving_way(batches, urgent), least):
                if all(read.is_over for read, _ in stretch):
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

    def _giving_way(
        self, batches: Iterator[list[Message]], urgent: bool
    ) -> Iterator[list[Message]]:
        for messages in batches:
            yield messages
            if not urgent and self._urgent_under_way:
                time.sleep(_GIVE_WAY_SECONDS)


def _joined(batches: Iterator[list[Message]], least: int) -> Iterator[list[Message]]:
    """Longer batches, of so many messages unless those are large, or are slow to come."""
    for joined in batches:
        more, size = joined, 0
        while more and len(joined) < least:
            size += sum(map(len, more))
            more = next(batches, []) if size < _MOST_JOINED_BYTES else []
            joined += more
        yield joined


def _stretches(reads: list[_Read]) -> Iterator[list[tuple[_Read, LogRange]]]:
    """The ranges, in groups that lie close together in one partition."""
    wanted = [
        (read, each)
        for read in reads
        if not read.is_over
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
        whole, first, last = KeyRecords(own), offset_of(own[0]), offset_of(own[-1])
        for read, log_range in readers[key]:
            found, start, end = whole, log_range.start, log_range.end
            if first < start or last >= end:
                low, high = (bisect_left(own, each, key=offset_of) for each in (start, end))
                found = KeyRecords(own[low:high])
            try:
                if found.records and not read.is_over:
                    interrupt.run(read.abandoned, log_range.receive, found)
            except Exception as error:
                read.error = error
