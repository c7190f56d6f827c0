"""The signer's rows. Each is in the partition that `changes.home_partition` gives its set.

'h' set id              its `Home`
'p' set id              it waits to be signed: the offset of the change that said so, or −1
'f' u64 time ‖ set id   it has been empty since then, in milliseconds, and is to be forgotten
'e' set id              the code of its error, as in its `Home`
'n'                     how many of those there are, in decimal
'swept'                 the partition's `Swept`
"""

import msgspec

from congruo import Code, Error

HOME, PENDING, TO_FORGET, SWEPT = b"h", b"p", b"f", b"swept"
ERROR, ERROR_COUNT = b"e", b"n"


class Tags(msgspec.Struct, frozen=True, array_like=True):
    """Short digests of the ids of the topics that the signer writes. 0 for one that is missing."""

    signatures: int = 0
    catalog: int = 0
    near: int = 0


class Home(msgspec.Struct, frozen=True, array_like=True):
    """What has been published of a set."""

    version: int = 0
    """Of the pieces that were signed: see `SetRows.version`."""
    sent_to: Tags = Tags()
    classes: tuple[str, ...] = ()
    """Where the catalog has it. Format 1 could leave a set in several."""
    near_partition: int = 0
    near_number: int = 0
    """Of its last near move, which named that partition. 0 before the first."""
    count: int = 0
    has_snapshot: bool = False
    empty_since: int = 0
    """In milliseconds. 0 unless it is to be forgotten."""
    error: str = ""
    """The code of the error that kept it from being signed."""

    def to_bytes(self) -> bytes:
        return msgspec.msgpack.encode(self)


class Swept(msgspec.Struct, frozen=True):
    partitions: int
    """How many homes there are. With another number, sets would move between them."""
    outputs: Tags | None = None
    """Every set has been sent to these, or waits to be. None while a sweep is still to be done."""


_decode_home = msgspec.msgpack.Decoder(Home).decode
_NEW = Home()


def read_home(row: bytes | None) -> Home:
    return _NEW if row is None else _decode_home(row)


def forgetting_key(name: str, empty_since: int) -> bytes:
    return TO_FORGET + empty_since.to_bytes(8) + name.encode()


def resized(topic: str) -> Error:
    return Error(
        Code.INCOMPATIBLE_STATE,
        f"partitions were added to {topic}, so sets would lose their homes; "
        "stop the workers and run `congruo reset`",
    )
