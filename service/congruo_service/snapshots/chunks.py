"""The snapshots topic: runs, cut into chunks that never change.

    key    the run's id, ":", and the chunk's number from 0
    value  u8 format, u32 CRC-32 of the key and the entries, then whole entries of the run

`congruo.sketch.runs` describes the entries. Compaction keeps offsets, so a chunk is one seek away.
"""

import struct
import time
import zlib
from collections.abc import Iterator

from confluent_kafka import TopicPartition

from congruo import Code, Error
from congruo.protocol import interrupt
from congruo.sketch.runs import Run
from congruo_schemas.snapshots import FORMAT, StoredRun
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.scan import is_end_of_partition, offset_of

CHUNK_BYTES = 512 * 1024
"""The most entries in a chunk, in bytes. The record then fits a broker's default 1 MB."""

_HEADER = struct.Struct("<BI")
_READ_AHEAD = 16
"""A chunk that is at most so many offsets further on is reached by reading on, without a seek."""


class Damaged(Exception):
    """The snapshot is not what its manifest says: a newer one has replaced it, or it is damaged."""


def chunk_key(run: StoredRun, number: int) -> bytes:
    return f"{run.id}:{number}".encode()


def chunk_value(key: bytes, entries: bytes) -> bytes:
    return _HEADER.pack(FORMAT, zlib.crc32(entries, zlib.crc32(key))) + entries


def most_chunks(size: int) -> int:
    """A bound on the chunks of a run, since any two in a row have more than `CHUNK_BYTES`."""
    return 2 * (size // CHUNK_BYTES) + 2


class ChunkReader:
    """For one thread at a time."""

    def __init__(self, cluster: Cluster, patience: float) -> None:
        self._cluster, self._patience = cluster, patience
        self._topic = cluster.names.snapshots
        # Small fetches make a seek cheap. A larger chunk still comes whole.
        defaults = {
            "fetch.wait.max.ms": 10,
            "max.partition.fetch.bytes": 128 * 1024,
            "queued.max.messages.kbytes": 1024,
        }
        fixed = {"auto.offset.reset": "earliest"}
        self._consumer = clients.consumer(
            cluster.settings, cluster.names.reader_group, defaults, fixed
        )
        self._next: tuple[int, int] | None = None
        """The partition and offset that the consumer would give next."""

    def run(self, stored: StoredRun, numbers: range | None = None) -> Run:
        """All its chunks, or those with these numbers."""
        for number in range(len(stored.offsets)) if numbers is None else numbers:
            offset = stored.offsets[number]
            with clients.trying_to(f"read {self._topic}"):
                entries = self._fetch(stored.partition, offset, chunk_key(stored, number))
            yield entries

    def rest(self) -> None:
        """Stops fetching ahead."""
        if self._next is not None:
            self._next = None
            self._consumer.unassign()

    def close(self) -> None:
        self._consumer.close()

    def _fetch(self, partition: int, offset: int, key: bytes) -> bytes:
        """If a chunk was written twice, compaction keeps only the later copy, so this reads on."""
        for found_key, value in self._records_from(partition, offset):
            if found_key == key and value is not None:
                entries = value[_HEADER.size :]
                if value == chunk_value(key, entries):
                    return entries
        raise Damaged(f"its chunk {key.decode()} is missing from {self._topic}")

    def _records_from(
        self, partition: int, offset: int
    ) -> Iterator[tuple[bytes | None, bytes | None]]:
        if not (
            self._next and (partition, offset - _READ_AHEAD) <= self._next <= (partition, offset)
        ):
            self._consumer.assign([TopicPartition(self._topic, partition, offset)])
        heard = time.monotonic()
        while time.monotonic() - heard < self._patience:
            interrupt.check()
            if (message := self._consumer.poll(0.1)) is None:
                continue
            heard, is_end = time.monotonic(), is_end_of_partition(message)
            self._next = partition, offset_of(message) + (not is_end)
            if not is_end:
                yield message.key(), message.value()
            # The replica that answered may be behind, or the notice may be an old one.
            elif offset_of(message) >= self._cluster.ends(self._topic, [partition])[partition]:
                return
        raise Error(Code.UNAVAILABLE, f"{self._topic} gave nothing for {self._patience:g} s")


def cut(run: Run) -> Iterator[bytes]:
    """The run's blocks, joined into chunks. No block is larger than a chunk."""
    blocks, size = list[bytes](), 0
    for block in run:
        if blocks and size + len(block) > CHUNK_BYTES:
            yield b"".join(blocks)
            blocks, size = [], 0
        blocks.append(block)
        size += len(block)
    if blocks:
        yield b"".join(blocks)
