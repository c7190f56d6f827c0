"""Writes the next version of a set's snapshot, and deletes what that leaves unused.

An edit becomes a small run. It is merged with the runs before it while they are not much larger,
as in a log-structured tree. So a point is written O(log n) times, and since the smaller runs
together are under a third of the largest, at least half of what is stored is live.
"""

import zlib
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from confluent_kafka import KafkaError, Message

from congruo import Error
from congruo.protocol import interrupt
from congruo.sketch.runs import Run
from congruo_schemas.snapshots import Manifest, StoredRun
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster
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
_CHUNKS_ON_THEIR_WAY = 4


class _Record(NamedTuple):
    topic: str
    partition: int
    key: bytes
    value: bytes | None


class Writer:
    """For one thread at a time. Every method blocks, and raises `unavailable`; then close it."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._names = cluster, cluster.names
        defaults = {"linger.ms": 0, "message.timeout.ms": _DELIVERY_MS}
        self._producer = clients.producer(cluster.settings, defaults)
        self._offsets: list[int] = []
        self._failure: Error | None = None
        with clients.trying_to("find the snapshots' topics"):
            for topic in (self._names.snapshots, self._names.snapshot_manifests):
                # Otherwise the first write to it waits for the client's next look at the cluster.
                self._producer.list_topics(topic, clients.TIMEOUT_SECONDS)

    def write(self, draft: Manifest, contents: Contents) -> Manifest:
        """A crash at any step leaves the earlier version in force, and no chunk unlisted.

        Raises `Damaged`, and completes nothing, if the contents fail their check.
        """
        kept, merged = split(contents.stored_runs, contents.newer.size)
        # Stored runs are checked first, so that damage to them leaves no stray chunks. A first
        # run is checked while it is written, which saves merging it twice.
        if contents.stored_runs:
            contents.check()
        blocks = contents.merged(merged) if contents.is_checked else contents.blocks()
        if size := contents.newer.size + sum(run.size for run in merged):
            partitions = self._cluster.topic(self._names.snapshots).partitions
            partition = zlib.crc32(draft.set.encode()) % partitions
            run = StoredRun(id=draft.id, partition=partition, chunks=chunks.most_chunks(size))
            # 1. The keys to come are on record, so that a later writer can delete them.
            self.write_manifest(draft.model_copy(update={"runs": [run], "is_complete": False}))
            # 2. The chunks.
            run = self.write_run(run, blocks)
            kept += [run] * bool(run.chunks)
        contents.check()
        # 3. The manifest, last.
        facts = {"runs": kept, "has_negative_count": contents.negative is not None}
        complete = draft.model_copy(update=facts | {"is_complete": True})
        self.write_manifest(complete)
        metrics.SNAPSHOTS.inc()
        return complete

    def write_run(self, run: StoredRun, blocks: Run) -> StoredRun:
        size = 0
        for number, entries in enumerate(chunks.cut(blocks)):
            key = chunks.chunk_key(run, number)
            value = chunks.chunk_value(key, entries)
            self._start(_Record(self._names.snapshots, run.partition, key, value))
            self._wait(_CHUNKS_ON_THEIR_WAY)
            metrics.SNAPSHOT_BYTES.inc(len(value))
            size += len(entries)
        # An idempotent producer keeps a partition's records in order.
        offsets = sorted(self._finish())
        return run.model_copy(update={"chunks": len(offsets), "offsets": offsets, "size": size})

    def write_manifest(self, manifest: Manifest) -> None:
        topic = self._names.snapshot_manifests
        self._send([_Record(topic, PARTITION, manifest_key(manifest), manifest.to_bytes())])

    def delete_obsolete(self, versions: Versions) -> None:
        """Every later version builds on the one in force, so no other run can be wanted again."""
        in_use = {run.id for run in versions.in_force.runs} if versions.in_force else set()
        unused = {
            run.id: run
            for manifest in versions.obsolete
            if manifest.snapshots_topic_id == versions.snapshots_topic_id
            for run in manifest.runs
            if run.id not in in_use
        }
        # The chunks go first, since only their manifests list them.
        self._send(
            _Record(self._names.snapshots, run.partition, chunks.chunk_key(run, number), None)
            for run in unused.values()
            for number in range(run.chunks)
        )
        topic = self._names.snapshot_manifests
        self._send(
            _Record(topic, PARTITION, manifest_key(each), None) for each in versions.obsolete
        )

    def close(self) -> None:
        self._producer.purge(blocking=False)
        with suppress(Error), clients.trying_to("drop unsent records"):
            self._producer.poll(0)

    def _send(self, records: Iterable[_Record]) -> None:
        for record in records:
            self._start(record)
        self._finish()

    def _start(self, record: _Record) -> None:
        topic, partition, key, value = record
        with clients.trying_to("write a snapshot"):
            clients.put(
                self._producer, topic, key, value, partition=partition, on_delivery=self._note
            )

    def _note(self, error: KafkaError | None, record: Message) -> None:
        if error is None:
            self._offsets.append(offset_of(record))
        elif self._failure is None:
            self._failure = clients.unavailable(f"write to {record.topic()}", error)

    def _wait(self, most_left: int) -> None:
        # Only a flush sends the last records at once, whatever `linger.ms` the user has set.
        serve = self._producer.poll if most_left else self._producer.flush
        with clients.trying_to("write a snapshot"):
            while len(self._producer) > most_left:
                interrupt.check()
                serve(0.1)
        if self._failure:
            raise self._failure

    def _finish(self) -> list[int]:
        """The offsets of the records since the last call, once the broker has them all."""
        self._wait(0)
        offsets, self._offsets = self._offsets, []
        return offsets


def split(runs: list[StoredRun], new_bytes: int) -> tuple[list[StoredRun], list[StoredRun]]:
    """The runs that stay as they are, and those to merge with so many bytes of new points."""
    count, size = len(runs), new_bytes
    while size and count and runs[count - 1].size <= max(_GROWTH * size, _SMALL_RUN_BYTES):
        count -= 1
        size += runs[count].size
    return runs[:count], runs[count:]
