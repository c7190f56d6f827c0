"""The rows of one partition's classes, in a stage's store.

    class 0x00 set id             the member's record, a JSON object
    0xff 'n' class                how many members it has
    0xff 'r' u64 class            nothing. The number is 2⁶⁴ − 1 − size, so the largest sort first
    0xff 'totals'                 the partition's `Totals`

A class without members has no row. The rows that start with 0xff follow from the members' rows,
and must be written together with them. A stage may keep other rows under other keys.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

from congruo_service.queries.class_query import hands
from congruo_service.state.processor import ChangedRows
from congruo_service.state.store import Row, Store

Changes: TypeAlias = Mapping[bytes, bytes | None]
"""Rows by key. None deletes."""

_Read: TypeAlias = Callable[[bytes], bytes | None]

_SIZE, _RANK, _TOTALS = b"\xffn", b"\xffr", b"\xfftotals"
_MOST_SIZE = 2**64 - 1


class Totals(NamedTuple):
    sets: int = 0
    classes: int = 0
    shapes: int = 0
    """The classes, with mirror images as one."""


def member_key(class_name: str, set_id: str) -> bytes:
    return f"{class_name}\0{set_id}".encode()


def split_key(key: bytes) -> tuple[str, str]:
    class_name, _, set_id = key.decode().partition("\0")
    return class_name, set_id


class ClassIndex(NamedTuple):
    """Reads the committed rows. No method's cost grows with the number of sets or classes."""

    store: Store
    partition: int

    def members(self, class_name: str, after: str = "") -> Iterator[tuple[str, bytes]]:
        """Set ids in the order of their bytes, each with its record."""
        prefix, start = member_key(class_name, ""), member_key(class_name, after) + b"\0"
        for key, record in self.store.scan(self.partition, prefix, start):
            yield key[len(prefix) :].decode(), record

    def size(self, class_name: str) -> int:
        return _size(self._read, class_name)

    def totals(self) -> Totals:
        return _totals(self._read)

    def largest(self, after: tuple[str, int] | None = None) -> Iterator[tuple[str, int]]:
        """Classes with their sizes, the largest first, and then by name."""
        name_at = len(_RANK) + 8
        start = _rank_key(after[0].encode(), after[1]) + b"\0" if after else b""
        for key, _ in self.store.scan(self.partition, _RANK, start):
            yield key[name_at:].decode(), _MOST_SIZE - int.from_bytes(key[len(_RANK) : name_at])

    def _read(self, key: bytes) -> bytes | None:
        return self.store.get(self.partition, key)


class MemberRows(ChangedRows):
    """For a transactional table. The rows that follow from the members are made once a commit."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._growth: dict[int, Counter[str]] = defaultdict(Counter)

    def size(self, partition: int, class_name: str) -> int:
        stored = _size(partial(self.get, partition), class_name)
        return stored + self._growth[partition][class_name]

    def set_member(
        self, partition: int, class_name: str, set_id: str, record: bytes | None
    ) -> None:
        """None takes the set out."""
        key = member_key(class_name, set_id)
        growth = (record is not None) - (self.get(partition, key) is not None)
        self._growth[partition][class_name] += growth
        self.put(partition, key, record)

    def drain(self) -> list[Row]:
        for partition, growth in self._growth.items():
            for key, value in _grown(partial(self.get, partition), growth).items():
                self.put(partition, key, value)
        self._growth.clear()
        return super().drain()


def derived_rows(read: _Read, members: Changes) -> Changes:
    """The other rows that change with these. `read` gives the rows as they were before."""
    growth: Counter[str] = Counter()
    for key, record in members.items():
        growth[split_key(key)[0]] += (record is not None) - (read(key) is not None)
    return _grown(read, growth)


def _grown(read: _Read, growth: Mapping[str, int]) -> Changes:
    rows: dict[bytes, bytes | None] = {}
    sets, classes, shapes = _totals(read)
    for shape in {frozenset(hands(name)) for name, change in growth.items() if change}:
        had_members = has_members = False
        for name in shape:
            before = _size(read, name)
            after = before + growth.get(name, 0)
            had_members, has_members = had_members or before > 0, has_members or after > 0
            if after != before:
                sets, classes = sets + after - before, classes + (after > 0) - (before > 0)
                _resize(rows, name.encode(), before, after)
        shapes += has_members - had_members
    if rows:
        rows[_TOTALS] = b"%d %d %d" % (sets, classes, shapes) if sets else None
    return rows


def _resize(rows: dict[bytes, bytes | None], name: bytes, before: int, after: int) -> None:
    for size, row in (before, None), (after, b""):
        if size:
            rows[_rank_key(name, size)] = row
    rows[_SIZE + name] = b"%d" % after if after else None


def _rank_key(name: bytes, size: int) -> bytes:
    return _RANK + (_MOST_SIZE - size).to_bytes(8) + name


def _size(read: _Read, class_name: str) -> int:
    return int(read(_SIZE + class_name.encode()) or 0)


def _totals(read: _Read) -> Totals:
    return Totals(*map(int, (read(_TOTALS) or b"").split()))
