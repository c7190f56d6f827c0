"""The signer's rows. Each is in the partition that `changes.home_partition` gives its set.

'h' set id              its `Home`
'f' u64 time ‖ set id   it has been empty since then, in milliseconds, and is to be forgotten
'e' set id              the code of its error, as in its `Home`
'n'                     how many sets have an error, in decimal
'swept'                 the partition's `Listed`
"""

from collections.abc import Iterator

import msgspec

from congruo import Code, Error
from congruo_service.state.processor import ChangedRows

HOME, TO_FORGET, LISTED = b"h", b"f", b"swept"
ERROR, ERROR_COUNT = b"e", b"n"


class Tags(msgspec.Struct, frozen=True, array_like=True):
    """Short digests of the ids of the topics that the signer writes. 0 for one that is missing."""

    signatures: int = 0
    catalog: int = 0
    near: int = 0


class Home(msgspec.Struct, frozen=True, array_like=True):
    """What has been published of a set."""

    version: int = 0
    """Identifies the pieces that were signed: see `SetRows.version`."""
    sent_to: Tags = Tags()
    classes: tuple[str, ...] = ()
    """The exact classes that the catalog has it in. Only format 1 could leave more than one."""
    near_partition: int = 0
    near_number: int = 0
    """The number of its last near move, which sent it to `near_partition`. 0 before the first."""
    count: int = 0
    has_snapshot: bool = False
    empty_since: int = 0
    """When it was found empty, in milliseconds. 0 unless it is to be forgotten."""
    error: str = ""
    """The code of the error that kept it from being signed."""

    def to_bytes(self) -> bytes:
        return msgspec.msgpack.encode(self)


class Listed(msgspec.Struct, frozen=True):
    """Whether the signer knows of every set of a partition: see `relisting`."""

    partitions: int
    """How many partitions the signer had. With another number, sets would hash to others."""
    outputs: Tags | None = None
    """The topics that every set has been sent to. None until a relisting's sets are signed."""


_decode_home = msgspec.msgpack.Decoder(Home).decode
_NEW = Home()


def read_home(row: bytes | None) -> Home:
    return _NEW if row is None else _decode_home(row)


def _forgetting_key(name: str, empty_since: int) -> bytes:
    return TO_FORGET + empty_since.to_bytes(8) + name.encode()


class HomeRows(ChangedRows):
    """Keeps the rows that list empty sets and errors in step with the homes."""

    def home(self, partition: int, name: str) -> Home:
        return read_home(self.get(partition, HOME + name.encode()))

    def replace_home(self, partition: int, name: str, before: Home, after: Home | None) -> None:
        """An `after` of None deletes it."""
        if (after or _NEW) == before:
            return
        self.put(partition, HOME + name.encode(), after.to_bytes() if after else None)
        if before.empty_since:
            self.put(partition, _forgetting_key(name, before.empty_since), None)
        if after and after.empty_since:
            self.put(partition, _forgetting_key(name, after.empty_since), b"")
        if (error := after.error if after else "") != before.error:
            count = int(self.get(partition, ERROR_COUNT) or 0) + bool(error) - bool(before.error)
            self.put(partition, ERROR + name.encode(), error.encode() or None)
            self.put(partition, ERROR_COUNT, b"%d" % count)

    def emptied_before(self, partition: int, time_ms: int) -> Iterator[str]:
        """The sets that have been empty since before then, the longest empty first."""
        end = _forgetting_key("", max(0, time_ms))
        for key, _ in self._store.scan(partition, TO_FORGET):
            if key >= end:
                return
            if self.get(partition, key) is not None:
                yield key[len(end) :].decode()


def resized(topic: str) -> Error:
    return Error(
        Code.INCOMPATIBLE_STATE,
        f"partitions were added to {topic}, so sets would lose their homes; "
        "stop the workers and run `congruo reset`",
    )
