"""The classifier's rows, beside the members and sizes of `classes.index`.

    's' set id                  the set's `Standing`, in its keeper's partition
    'p' set id                  its last move, while that is under way
    'e' u64 number ‖ set id     a move that came before its turn
    'c' class                   its `NearClass`
    'r' class ‖ u32 number      a chunk of its representative: see `congruo.tolerance.shape`
    'i' cell ‖ class            its lengths: see `congruo.tolerance.index`
    'o' u32 part ‖ set id       an imported set's `Origin`, until it has been tried there

A class's rows are written with its first member, and deleted with its last.
"""

from collections import defaultdict
from typing import Any

import msgspec

from congruo.tolerance.index import CELL_BYTES, Entry
from congruo_service.classes.index import MemberRows
from congruo_service.classes.moves import Origin
from congruo_service.state.store import Row, Store

STANDING, PENDING, _EARLY, _CLASS, _CHUNK, _INDEX = b"s", b"p", b"e", b"c", b"r", b"i"
_ORIGIN = b"o"
CELL_PREFIX_BYTES = len(_INDEX) + CELL_BYTES


class Standing(msgspec.Struct, omit_defaults=True):
    """The outcome of a set's last finished move: a class, or why it has none."""

    number: int
    near_class: str | None = None
    no_class: dict[str, Any] | None = None
    """The fields of a `NoNearClass`."""


class NearClass(msgspec.Struct):
    founder: str
    cell: str
    chunks: int


read_standing = msgspec.json.Decoder(Standing).decode
read_class = msgspec.json.Decoder(NearClass).decode


def early_key(name: str, number: int) -> bytes:
    return _EARLY + number.to_bytes(8) + name.encode()


def class_key(name: str) -> bytes:
    return _CLASS + name.encode()


def chunk_key(name: str, number: int) -> bytes:
    return _CHUNK + name.encode() + number.to_bytes(4)


def stored_in_cell(store: Store, partition: int, cell: bytes) -> list[tuple[str, bytes]]:
    """As `NearRows.in_cell`, for any thread."""
    return [
        (key[CELL_PREFIX_BYTES:].decode(), x) for key, x in store.scan(partition, _INDEX + cell)
    ]


def _origin_key(member: str, part: int) -> bytes:
    return _ORIGIN + part.to_bytes(4) + member.encode()


class NearRows(MemberRows):
    def __init__(self, store: Store, chunk_bytes: int) -> None:
        super().__init__(store)
        self.founded_bytes = 0
        """The size of the representatives that were added since the last drain."""
        self._chunk_bytes = chunk_bytes
        self._new_entries: dict[tuple[int, bytes], list[tuple[str, bytes]]] = defaultdict(list)

    def drain(self) -> list[Row]:
        self._new_entries.clear()
        self.founded_bytes = 0
        return super().drain()

    def standing(self, partition: int, name: str) -> Standing | None:
        row = self.get(partition, STANDING + name.encode())
        return None if row is None else read_standing(row)

    def put_standing(self, partition: int, name: str, standing: Standing | None) -> None:
        row = msgspec.json.encode(standing) if standing else None
        self.put(partition, STANDING + name.encode(), row)

    def near_class(self, partition: int, name: str) -> NearClass | None:
        row = self.get(partition, class_key(name))
        return None if row is None else read_class(row)

    def representative(self, partition: int, name: str, chunks: int) -> bytes:
        return b"".join(self.get(partition, chunk_key(name, n)) or b"" for n in range(chunks))

    def in_cell(self, partition: int, cell: bytes) -> list[tuple[str, bytes]]:
        """Classes with their lengths. One that has gone since the last commit is still listed."""
        stored = self._store.with_hot_prefix(partition, _INDEX + cell)
        committed = [(key[CELL_PREFIX_BYTES:].decode(), lengths) for key, lengths in stored]
        return committed + self._new_entries.get((partition, cell), [])

    def found(self, partition: int, name: str, founder: str, packed: bytes, entry: Entry) -> None:
        starts = range(0, len(packed), self._chunk_bytes)
        for number, start in enumerate(starts):
            chunk = packed[start : start + self._chunk_bytes]
            self.put(partition, chunk_key(name, number), chunk)
        self.founded_bytes += len(packed)
        cell, lengths = entry
        self.put(partition, _INDEX + cell + name.encode(), lengths)
        self._new_entries[partition, cell].append((name, lengths))
        record = NearClass(founder=founder, cell=cell.hex(), chunks=len(starts))
        self.put(partition, class_key(name), msgspec.json.encode(record))

    def put_origin(self, partition: int, member: str, origin: Origin) -> None:
        self.put(partition, _origin_key(member, origin.part), msgspec.msgpack.encode(origin))

    def origin(self, partition: int, member: str) -> list[Origin]:
        """Its parts. A set that was not imported has none."""
        parts: list[Origin] = []
        while row := self.get(partition, _origin_key(member, len(parts))):
            parts.append(msgspec.msgpack.decode(row, type=Origin))
        return parts

    def drop_origin(self, partition: int, member: str, parts: int) -> None:
        for part in range(parts):
            self.put(partition, _origin_key(member, part), None)

    def leave(self, partition: int, name: str, member: str) -> None:
        self.set_member(partition, name, member, None)
        if self.size(partition, name) == 0 and (gone := self.near_class(partition, name)):
            chunks = (chunk_key(name, number) for number in range(gone.chunks))
            entry = _INDEX + bytes.fromhex(gone.cell) + name.encode()
            for key in (class_key(name), entry, *chunks):
                self.put(partition, key, None)
