"""The changes topic, on which the folds tell each set's signer that the set has changed."""

import zlib
from contextlib import suppress

import msgspec


class ChangedSets(msgspec.Struct, omit_defaults=True):
    """Some sets of one partition, from one commit of a fold. Hearing of a set twice is harmless."""

    sets: list[str] = []
    complete: list[str] = []
    """Those whose producers have asked for them to be signed at once."""
    damaged: list[str] = []
    """Those whose snapshots failed a check. The worker that read them writes this, not a fold."""

    def to_bytes(self) -> bytes:
        return msgspec.json.encode(self)


def read_changed_sets(value: bytes | None) -> ChangedSets:
    """A record that no worker wrote names no set."""
    with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return msgspec.json.decode(value or b"", type=ChangedSets)
    return ChangedSets()


def home_partition(set_id: str | bytes, partitions: int) -> int:
    """It does not depend on the producer's partitioner, which users may choose."""
    return zlib.crc32(set_id.encode() if isinstance(set_id, str) else set_id) % partitions
