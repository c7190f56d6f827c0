"""Writes the next version of a set's snapshot, and deletes what that leaves unused.

An edit becomes a small run. It is merged with the runs before it while they are not much larger,
as in a log-structured tree. So a point is written O(log n) times, and since the smaller runs
together are under a third of the largest, at least half of what is stored is live.
"""

import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from confluent_kafka import KafkaError, Message

from congruo import Error
from congruo.protocol import interrupt
from congruo.sketch.runs import Run
from congruo_schemas.changes import ChangedSets, home_partition
from congruo_schemas.snapshots import Manifest, StoredRun
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.publisher import BATCH_BYTES
from congruo_service.kafka.scan import offset_of
from congruo_service.monitoring import metrics
from congruo_service.snapshots import chunks
from congruo_service.snapshots.contents import Contents
from congruo_service.snapshots.manifests import PARTITION, Versions, manifest_key

_GROWTH = 4
"""Each run is more than this many times as large as the next."""
_SMALL_RUN_BYTES = 16 * 1024
"""A run under this size is cheaper to write again than to fetch by itself."""
_DELIVERY_MS = 30_000
_QUEUED_KIB = 2560
"""Four chunks on their way keep the broker busy. The merge waits while there are more."""


class Draft(NamedTuple):
    manifest: Manifest
    """It lacks its runs, and whether a count is negative."""
    contents: Contents


class _NewRun(NamedTuple):
    run: StoredRun
    blocks: Run


class _Record(NamedTuple):
    topic: str
    partition: int
    key: bytes
    value: bytes | None


class Writer:
    """For one thread at a time. Every method blocks, and raises `unavailable`; then close it."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._names = cluster, cluster.names
        defaults = {
            "batch.size": BATCH_BYTES,
            "message.timeout.ms": _DELIVERY_MS,
            "queue.buffering.max.kbytes": _QUEUED_KIB,
        }
        self._producer = clients.producer(cluster.settings, defaults)
        self._offsets: dict[bytes | None, int] = {}
        self._failure: Error | None = None
        with clients.trying_to("find the snapshots' topics"):
            for topic in (self._names.snapshots, self._names.snapshot_manifests):
                # Otherwise the first write to it waits for the client's next look at the cluster.
                self._producer.list_topics(topic, clients.TIMEOUT_SECONDS)

    def write(self, drafts: Sequence[Draft]) -> list[Manifest]:
        """A crash at any step leaves the earlier versions in force, and no chunk unlisted.

        Raises `Damaged`, and completes nothing, if some contents fail their check. Contents with
        stored runs must be checked beforehand. Others are checked while they are written, which
        saves merging them twice.
        """
        partitions = self._cluster.topic(self._names.snapshots).partitions
        plans = [(draft, *_plan(draft, partitions)) for draft in drafts]
        # 1. The keys to come are on record, so that a later writer can delete them.
        self.write_manifests(
            draft.manifest.model_copy(update={"runs": [new.run], "is_complete": False})
            for draft, _, new in plans
            if new
        )
        # 2. The chunks.
        written = {run.id: run for run in self.write_runs([new for _, _, new in plans if new])}
        # 3. The manifests, last.
        complete = []
        for (manifest, contents), kept, _ in plans:
            contents.check()
            if (run := written.get(manifest.id)) and run.chunks:
                kept.append(run)
            facts = {"runs": kept, "has_negative_count": contents.negative is not None}
            complete.append(manifest.model_copy(update=facts | {"is_complete": True}))
        self.write_manifests(complete)
        metrics.SNAPSHOTS.inc(len(complete))
        return complete

    def write_runs(self, new: Sequence[_NewRun]) -> list[StoredRun]:
        started = [(each.run, self._start_chunks(each)) for each in new]
        offsets, written = self._finish(), []
        for run, sizes in started:
            own = [offsets[key] for key in sizes]
            facts = {"chunks": len(own), "offsets": own, "size": sum(sizes.values())}
            written.append(run.model_copy(update=facts))
        return written

    def write_manifests(self, manifests: Iterable[Manifest]) -> None:
        topic = self._names.snapshot_manifests
        self._send(
            _Record(topic, PARTITION, manifest_key(each), each.to_bytes()) for each in manifests
        )

    def delete_obsolete(self, sets: Sequence[Versions]) -> None:
        # The chunks go first, since only their manifests list them.
        self._send(
            _Record(self._names.snapshots, run.partition, chunks.chunk_key(run, number), None)
            for versions in sets
            for run in _unused_runs(versions)
            for number in range(run.chunks)
        )
        self._send(
            _Record(self._names.snapshot_manifests, PARTITION, manifest_key(each), None)
            for versions in sets
            for each in versions.obsolete
        )

    def report_damage(self, name: str) -> None:
        """Tells the set's home. It is all that any other worker writes."""
        topic, value = self._cluster.topic(self._names.changes), ChangedSets(damaged=[name])
        partition = home_partition(name, topic.partitions)
        self._send([_Record(topic.name, partition, name.encode(), value.to_bytes())])

    def close(self) -> None:
        self._producer.purge(blocking=False)
        with suppress(Error), clients.trying_to("drop unsent records"):
            self._producer.poll(0)

    def _start_chunks(self, new: _NewRun) -> dict[bytes, int]:
        """Starts to write the run's chunks. Returns the size of each one's entries, by its key."""
        sizes = {}
        for number, entries in enumerate(chunks.cut(new.blocks)):
            key = chunks.chunk_key(new.run, number)
            value, sizes[key] = chunks.chunk_value(key, entries), len(entries)
            self._start(_Record(self._names.snapshots, new.run.partition, key, value))
            metrics.SNAPSHOT_BYTES.inc(len(value))
        return sizes

    def _send(self, records: Iterable[_Record]) -> None:
        for record in records:
            self._start(record)
        self._finish()

    def _start(self, record: _Record) -> None:
        topic, partition, key, value = record
        if self._failure:
            raise self._failure
        with clients.trying_to("write a snapshot"):
            clients.put(
                self._producer, topic, key, value, partition=partition, on_delivery=self._note
            )

    def _note(self, error: KafkaError | None, record: Message) -> None:
        if error is None:
            self._offsets[record.key()] = offset_of(record)
        elif self._failure is None:
            self._failure = clients.unavailable(f"write to {record.topic()}", error)

    def _finish(self) -> dict[bytes | None, int]:
        """The offset of each key since the last call, once the broker has them all."""
        with clients.trying_to("write a snapshot"):
            while self._producer.flush(0.1):
                interrupt.check()
        if self._failure:
            raise self._failure
        offsets, self._offsets = self._offsets, {}
        return offsets


def _plan(draft: Draft, partitions: int) -> tuple[list[StoredRun], _NewRun | None]:
    """The runs that stay, and the one to write."""
    manifest, contents = draft
    kept, merged = split(contents.stored_runs, contents.newer.size)
    if not (size := contents.newer.size + sum(run.size for run in merged)):
        return kept, None
    partition = zlib.crc32(manifest.set.encode()) % partitions
    run = StoredRun(id=manifest.id, partition=partition, chunks=chunks.most_chunks(size))
    return kept, _NewRun(run, contents.merged(merged) if contents.is_checked else contents.blocks())


def _unused_runs(versions: Versions) -> Iterable[StoredRun]:
    """The obsolete manifests' runs that the one in force does not share. No later one can."""
    in_use = {run.id for run in versions.in_force.runs} if versions.in_force else set()
    unused = {
        run.id: run
        for manifest in versions.obsolete
        if manifest.snapshots_topic_id == versions.snapshots_topic_id
        for run in manifest.runs
        if run.id not in in_use
    }
    return unused.values()


def split(runs: list[StoredRun], new_bytes: int) -> tuple[list[StoredRun], list[StoredRun]]:
    """The runs that stay as they are, and those to merge with so many bytes of new points."""
    count, size = len(runs), new_bytes
    while size and count and runs[count - 1].size <= max(_GROWTH * size, _SMALL_RUN_BYTES):
        count -= 1
        size += runs[count].size
    return runs[:count], runs[count:]
