"""Chooses a set's class, or founds one, from what is known of it. For the table's thread alone.

It does no arithmetic, and says instead what must be worked out next. Classes come and go meanwhile,
so a set founds one only straight after a look that finds no class left to try.
"""

import time
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import msgspec

from congruo import Code, Motion
from congruo.errors import quote
from congruo.tolerance.index import Entry
from congruo.tolerance.variants import TINY, Finder, Marks
from congruo_schemas.geometry import motion_fields
from congruo_schemas.near import NoNearClass
from congruo_service.classes.moves import Bucket, Move
from congruo_service.near.arithmetic import Read
from congruo_service.near.grouping import Grouping
from congruo_service.near.rows import NearRows
from congruo_service.near.work import Comparison
from congruo_service.queries.near_placement import bucket_tag, checked_tag, class_name
from congruo_service.queries.set_rows import offsets_record

MOST_PACKED_BYTES = 64 * 1024 * 1024
"""The limit on a representative's size, since it is written in one transaction."""

_MOST_MARKED_POINTS = 100_000
"""The most points to mark in one step, since marks are added and searched on this thread."""
_MOST_MARK_BYTES = 128 * 1024 * 1024
_FULL_SECONDS = 600
"""Marks that have filled their memory are dropped this often, to make room for newer crowds."""


@dataclass(slots=True)
class Known:
    """What has been worked out for one set, by the names of classes."""

    move: Move
    bucket: Bucket
    read: Read
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    marks: dict[str, Marks] = field(default_factory=dict)
    """The set's own marks are under the name of the class that it would found."""


class Member(NamedTuple):
    near_class: str
    record: bytes
    """An encoded `NearMember`."""


class Compare(NamedTuple):
    name: str
    representative: bytes


class Mark(NamedTuple):
    packed: dict[str, bytes]


class Chooser:
    def __init__(self, rows: NearRows, grouping: Grouping) -> None:
        self._rows, self._salt = rows, grouping.model_dump_json().encode()
        self._forget_marks()

    def choose(self, known: Known) -> Member | NoNearClass | Compare | Mark:
        """The set's outcome, or the next thing to work out.

        If it returns a member, the caller must put that in its class at once, while the class
        exists.
        """
        rows, partition, shape = self._rows, known.move.partition, known.read.shape
        if comparison_wanted := self._try_origin(known):
            return comparison_wanted
        for name, comparison in known.comparisons.items():
            if comparison.congruent and (record := rows.near_class(partition, name)):
                return _member(known, name, record.founder, comparison)
        own = class_name(bucket_tag(*known.bucket), shape.digest + self._salt)
        names = self._candidates(known, own)
        if isinstance(names, Mark):
            return names
        if len(names) > 1 and (standing := rows.standing(partition, known.move.set)):
            # A set stays in its class for as long as it fits.
            names.sort(key=lambda name: name != standing.near_class)
        for name in names:
            if name not in known.comparisons and (record := rows.near_class(partition, name)):
                if name == own:
                    return _member(known, name, record.founder, _unmoved(known.bucket.dimension))
                return Compare(name, rows.representative(partition, name, record.chunks))
        return self._found(known, own)

    def _try_origin(self, known: Known) -> Compare | None:
        """Makes sure that an imported set's class exists, with its old name, if the set fits it."""
        rows, partition, member = self._rows, known.move.partition, known.move.set
        parts = rows.origin(partition, member)
        # While its points arrive, a set passes through other buckets.
        if not parts or checked_tag((origin := parts[0]).name) != bucket_tag(*known.bucket):
            return None
        name, packed = origin.name, b"".join(part.packed for part in parts)
        if packed == known.read.shape.packed:
            known.comparisons[name] = _unmoved(known.bucket.dimension)
        elif name not in known.comparisons:
            return Compare(name, packed)
        rows.drop_origin(partition, member, len(parts))
        if known.comparisons[name].congruent and not rows.near_class(partition, name):
            entry = Entry(origin.cell, origin.lengths)
            rows.found(partition, name, origin.founder, packed, entry)
            self._finder(partition).note(name, entry)
        return None

    def _candidates(self, known: Known, own: str) -> list[str] | Mark:
        if not self._has_room and time.monotonic() > self._marks_since + _FULL_SECONDS:
            self._forget_marks()
        partition, points = known.move.partition, known.bucket.points
        finder, marks = self._finder(partition), known.marks.get(own)
        for name, each in known.marks.items():
            self._mark(finder, name, each)
        known.marks = {own: marks} if marks else {}
        may_mark = self._has_room and TINY < points <= _MOST_MARKED_POINTS
        found = finder.find_class(known.read.shape.invariants, marks, may_mark)
        wanted = {own: known.read.shape.packed} if found.is_crowded and not marks else {}
        for name in found.unmarked if may_mark else ():
            if len(wanted) * points >= _MOST_MARKED_POINTS:
                break
            if name not in self._asked and (record := self._rows.near_class(partition, name)):
                self._asked.add(name)
                wanted[name] = self._rows.representative(partition, name, record.chunks)
        return Mark(wanted) if wanted else found.names

    def _found(self, known: Known, name: str) -> Member | NoNearClass:
        move, shape = known.move, known.read.shape
        if len(shape.packed) > MOST_PACKED_BYTES:
            return move.no_class(
                Code.LIMIT_EXCEEDED,
                f"set {quote(move.set)} takes {len(shape.packed):,} bytes when compressed, and a "
                f"class holds at most {MOST_PACKED_BYTES:,}; send it with fewer digits",
            )
        finder, entry = self._finder(move.partition), shape.invariants.entry()
        self._rows.found(move.partition, name, move.set, shape.packed, entry)
        finder.note(name, entry)
        if marks := known.marks.get(name):
            self._mark(finder, name, marks)
        return _member(known, name, move.set, _unmoved(known.bucket.dimension))

    @property
    def _has_room(self) -> bool:
        return self._mark_bytes < _MOST_MARK_BYTES

    def _mark(self, finder: Finder[str], name: str, marks: Marks) -> None:
        if self._has_room:
            before = finder.variants.size
            finder.mark(name, marks)
            self._mark_bytes += finder.variants.size - before

    def _forget_marks(self) -> None:
        self._finder = cache(lambda partition: Finder(partial(self._rows.in_cell, partition)))
        self._mark_bytes, self._marks_since = 0, time.monotonic()
        self._asked: set[str] = set()
        """The classes whose marks some set has been told to work out, so that no other is."""


def _member(known: Known, name: str, founder: str, comparison: Comparison) -> Member:
    fields = {
        "set": known.move.set,
        "class": name,
        "founder": founder,
        "motion": msgspec.Raw(comparison.motion),
        "residual": comparison.residual,
        "at": offsets_record(known.read.at),
    }
    return Member(name, msgspec.json.encode(fields))


@cache
def _unmoved(dimension: int) -> Comparison:
    return Comparison(True, msgspec.json.encode(motion_fields(Motion.identity(dimension))), 0.0)
