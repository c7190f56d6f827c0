"""The records of the near-moves topic, and the order in which they take effect.

One partition at a time has a set. It is the set's *keeper*, and only it gives the set a class or
writes its record on the near-classes topic. The signer numbers a set's moves, and sends each to the
partition that the move before it named. If the new move names another, the keeper takes the set out
of its class and passes the move on, in one transaction. So a set is never in two classes, and the
old keeper's records are in the log before the new keeper hears of the set.

A later move, which comes straight from the signer, can overtake the one that is passed on. It then
waits in a row until its turn.
"""

from typing import NamedTuple

import msgspec

from congruo_schemas.near import NoNearClass
from congruo_service.queries.set_rows import offsets_record

MOST_CARRIED_POINTS, MOST_CARRIED_BYTES = 500, 32 * 1024


class Bucket(NamedTuple):
    dimension: int
    points: int


class Origin(msgspec.Struct, frozen=True, array_like=True):
    """The class that an imported set was in, with one part of its representative."""

    name: str
    founder: str
    cell: bytes
    lengths: bytes
    part: int
    packed: bytes


class Move(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A set has changed."""

    set: str
    number: int
    hands_over: bool = False
    """The set has no keeper, so the partition that reads this move becomes its keeper."""
    partition: int
    """The partition that is to be its keeper."""
    bucket: Bucket | None = None
    """None if the set can have no class. `reason` and `message` then say why."""
    reason: str = ""
    message: str = ""
    at: dict[int, int] = {}
    points: bytes = b""
    """The set as of `at`, as a run, if it is small. Otherwise the keeper reads the set itself."""
    forgets: bool = False
    """The set is gone, and its keeper is to drop its row. Its next move, if any, is number 1."""
    topic: int = 0
    """The `tag_of` the topic that it is for, since numbers start afresh in a new one."""
    origin: Origin | None = None
    """With one, this comes from an import, before the set's points, and is no change."""

    def no_class(self, reason: str, message: str = "") -> NoNearClass:
        return NoNearClass(set=self.set, reason=reason, message=message, at=offsets_record(self.at))

    def to_bytes(self) -> bytes:
        return msgspec.json.encode(self)


read_move = msgspec.json.Decoder(Move).decode
