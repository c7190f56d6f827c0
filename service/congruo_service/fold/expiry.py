"""Measures how near to expiring the oldest event is that no snapshot holds yet.

The fold knows which offset of the points topic each offset of its changelog stands for. The signer
commits an offset of the changelog only when every set before it is saved. Together they give, for
each partition, the offset before which the log may expire. That is committed in a group of its own,
so that it outlasts a restart, and so that ordinary lag tools can show it.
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
        self._marks: dict[int, tuple[int, int]] = {}
        """By partition: once the signer has reached the first offset, the second is safe."""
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
        # After `folded`, so that the changelog up to here has the rows of all those events.
        written = self._cluster.ends(names.sketches, folded)
        # Offsets from before there were snapshots, or from before a reset, prove nothing.
        stamp = self._cluster.topic(names.snapshot_manifests).id
        signed = _committed(self._signer, names.sketches, folded, stamp)
        safe = _committed(self._own, names.points, folded, stamp)
        self._marks = {each: mark for each, mark in self._marks.items() if each in folded}
        for partition, offset in folded.items():
            now = written[partition], offset
            for needed, then_safe in (self._marks.setdefault(partition, now), now):
                if signed[partition] >= needed:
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


def _committed(
    consumer: Consumer, topic: str, partitions: Iterable[int], stamp: str
) -> dict[int, int]:
    places = [TopicPartition(topic, partition) for partition in partitions]
    found = consumer.committed(places, _WAIT_SECONDS) if places else []
    return {each.partition: each.offset if stamp in (each.metadata or "") else 0 for each in found}
