"""Measures how near to expiring the oldest event is that has not been saved yet.

The fold knows how far the changes topic had got when it had folded up to an offset. The signers
commit an offset of that topic only when every set before it is saved. Together they give, for each
partition, the offset before which the log may expire. That is committed in a group of its own, so
that it outlasts a restart, and so that ordinary lag tools can show it.
"""

import logging
import math
import threading
import time
from collections.abc import Iterable
from contextlib import closing

from confluent_kafka import Consumer, TopicPartition

from congruo import Error
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.fetches import SMALL_FETCHES
from congruo_service.kafka.scan import scan
from congruo_service.monitoring import metrics
from congruo_service.state.committed import CommittedRows

log = logging.getLogger(__name__)

_PERIOD_SECONDS = 2
_WAIT_SECONDS = 2


class ExpiryWatch:
    def __init__(self, cluster: Cluster, shown: CommittedRows) -> None:
        self._cluster, self._names, self._shown = cluster, cluster.names, shown
        self._marks: dict[int, tuple[dict[int, int], int]] = {}
        """By partition: offsets of the changes topic, and the offset that may expire once the
        signers have reached those."""
        self._oldest: dict[int, tuple[int, float]] = {}
        """By partition: a safe offset, and the time of the first event from there on."""

    def run(self, stopping: threading.Event) -> None:
        settings, fixed = self._cluster.settings, {"auto.offset.reset": "earliest", **SMALL_FETCHES}
        small = {"fetch.wait.max.ms": 10, "queued.max.messages.kbytes": 64}
        with (
            closing(clients.consumer(settings, self._names.signer_group)) as self._signer,
            closing(
                clients.consumer(settings, self._names.snapshots_group, small, fixed)
            ) as self._own,
        ):
            while not stopping.wait(_PERIOD_SECONDS):
                try:
                    with clients.trying_to("measure the margin of retention"):
                        self._measure()
                        self._signer.poll(0)
                        self._own.poll(0)
                except Error as error:
                    log.debug("fold: %s", error)

    def _measure(self) -> None:
        cluster, points = self._cluster, self._names.points
        safe = self._safe_offsets(self._shown.positions)
        starts, ends = cluster.starts(points, safe), cluster.ends(points, safe)
        waiting = {each: max(at, starts[each]) for each, at in safe.items() if at < ends[each]}
        times = [self._first_time(each, at, ends[each]) for each, at in waiting.items()]
        age = max(0, time.time() - min(times, default=math.inf))
        config = cluster.config(points)
        seconds, size = (
            int(config.get("retention.ms", -1)) / 1000,
            config.get("retention.bytes", "-1"),
        )
        shares = [
            (at - starts[each]) / (ends[each] - starts[each])
            for each, at in waiting.items()
            if int(size) >= 0 and 0 < starts[each] < ends[each]
        ]
        metrics.UNSAVED_AGE.set(age)
        metrics.EXPIRY_MARGIN.set(seconds - age if seconds >= 0 else math.inf)
        metrics.SAVED_SHARE.set(min(shares, default=1))

    def _safe_offsets(self, folded: dict[int, int]) -> dict[int, int]:
        names = self._names
        homes = range(self._cluster.topic(names.changes).partitions)
        # After `folded`, so that every set with an event before that is announced before these.
        announced = self._cluster.ends(names.changes, homes)
        # Offsets from before there were snapshots, or from before a reset, prove nothing.
        stamp = self._cluster.topic(names.snapshot_manifests).id
        signed = _stamped(self._signer, names.changes, homes, stamp)
        safe = dict.fromkeys(folded, 0) | _stamped(self._own, names.points, folded, stamp)
        self._marks = {each: mark for each, mark in self._marks.items() if each in folded}
        for partition, offset in folded.items():
            now = announced, offset
            for needed, then_safe in (self._marks.setdefault(partition, now), now):
                if all(signed.get(home, -1) >= end for home, end in needed.items()):
                    safe[partition] = max(safe[partition], then_safe)
                    self._marks[partition] = now
        if safe:
            offsets = [TopicPartition(names.points, *each, stamp) for each in safe.items()]
            self._own.commit(offsets=offsets, asynchronous=True)
        return safe

    def _first_time(self, partition: int, start: int, end: int) -> float:
        """Infinite if no event can be read there: only markers, or an open transaction."""
        if (known := self._oldest.get(partition)) and known[0] == start:
            return known[1]
        deadline = time.monotonic() + _WAIT_SECONDS
        with closing(scan(self._own, self._names.points, partition, start, end)) as batches:
            for records in batches:
                if records:
                    self._oldest[partition] = start, records[0].timestamp()[1] / 1000
                    return self._oldest[partition][1]
                if time.monotonic() > deadline:
                    break
        return math.inf


def _stamped(
    consumer: Consumer, topic: str, partitions: Iterable[int], stamp: str
) -> dict[int, int]:
    found = clients.committed(consumer, topic, partitions)
    return {each.partition: each.offset for each in found if stamp in (each.metadata or "")}
