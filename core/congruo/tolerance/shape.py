"""A set made ready to join a class, and its points as bytes, in case it founds one.

    u32 n ‖ n bytes of JSON: [labels, columns, integers or null] ‖ int64, column after column

All of it is compressed by zlib, and integers are little-endian. The rows are a `PointArray`'s. Only
where one of their numbers is too large for an int64 do they stand in the JSON instead.
"""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from congruo.points.batch import BATCH_POINTS
from congruo.points.events import Entry
from congruo.protocol.outcomes import Outcome
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet
from congruo.tolerance.arrays import Rational, alike, equal_runs
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.index import Invariants, lengths_of_each
from congruo.tolerance.net_points import NetPoints, PointArray, check_size, each_sorted


class Shape(NamedTuple):
    digest: bytes
    """Equal for two sets of the very same points."""
    packed: bytes
    invariants: Invariants

    @classmethod
    def of(cls, table: PointArray, tolerance: Rational, within: Rational | None = None) -> "Shape":
        return cls.of_each([table], tolerance, within)[0]

    @classmethod
    def of_each(
        cls, tables: Sequence[PointArray], tolerance: Rational, within: Rational | None = None
    ) -> list["Shape"]:
        """Sets of one size are measured together. Small ones cost little but NumPy's calls."""
        shapes: dict[int, Shape] = {}
        for places in alike(table.layout for table in tables):
            ordered = each_sorted([tables[place] for place in places])
            clouds = Cloud.of_each(ordered)
            facts = zip(places, ordered, clouds, lengths_of_each(clouds), strict=True)
            for place, table, cloud, measured in facts:
                plain = _plain_bytes(table)
                invariants = Invariants(cloud, tolerance, measured, within)
                digest = blake2b(plain, digest_size=32).digest()
                shapes[place] = cls(digest, _compressed(plain), invariants)
        return [shapes[place] for place in range(len(tables))]


@dataclass(frozen=True, kw_only=True)
class Measured(Outcome):
    shape: Shape


def measuring(
    point_set: SketchedSet, tolerance: Rational, within: Rational | None = None
) -> Algorithm[Measured]:
    """For a set that has points."""
    check_size(point_set.name, point_set.count)
    net = NetPoints(point_set.name, point_set.dimension)
    yield [Reading(point_set, net)]
    return Measured(shape=Shape.of(net.array(), tolerance, within))


def unpacked_clouds(packed: Iterable[bytes]) -> dict[bytes, Cloud]:
    tables = {each: unpack(each) for each in dict.fromkeys(packed)}
    keys, clouds = list(tables), dict[bytes, Cloud]()
    for places in alike(table.layout for table in tables.values()):
        some = [keys[place] for place in places]
        clouds.update(zip(some, Cloud.of_each([tables[each] for each in some]), strict=True))
    return clouds


def unpack(packed: bytes) -> PointArray:
    plain = zlib.decompress(packed)
    end = 4 + int.from_bytes(plain[:4], "little")
    labels, columns, large = json.loads(plain[4:end])
    numbers = np.frombuffer(plain, "<i8", offset=end) if large is None else np.array(large, object)
    # Floats are summed in the order of their memory, so every table must have the same one.
    return PointArray(np.ascontiguousarray(numbers.reshape(columns, -1).T), tuple(labels))


def unpacked_entries(packed: bytes) -> Iterator[list[Entry]]:
    """In batches, with each repeated point once."""
    table = unpack(packed)
    order, starts = equal_runs(table.rows)
    firsts, counts = order[starts], np.diff(starts, append=len(order))
    for start in range(0, len(firsts), BATCH_POINTS):
        part = slice(start, start + BATCH_POINTS)
        rows = zip(table.rows[firsts[part]].tolist(), counts[part].tolist(), strict=True)
        yield [
            (tuple(map(Fraction, row[1::2], row[2::2])), count, table.labels[row[0]])
            for row, count in rows
        ]


def _plain_bytes(table: PointArray) -> bytes:
    try:
        small = table.rows.T.astype("<i8", copy=False).tobytes()
    except OverflowError:
        return _head(table.labels, table.rows.shape[1], table.rows.T.ravel().tolist())
    if len(table.labels) > 1:
        return _head(table.labels, table.rows.shape[1]) + small
    return _usual_head(table.labels, table.rows.shape[1]) + small


def _head(labels: tuple[str | None, ...], columns: int, large: list[int] | None = None) -> bytes:
    head = json.dumps([labels, columns, large]).encode()
    return len(head).to_bytes(4, "little") + head


_usual_head = lru_cache(maxsize=16)(_head)


def _compressed(plain: bytes) -> bytes:
    # For a small set, clearing zlib's usual tables takes longer than the rest of its work.
    memory_level = min(max(1, len(plain).bit_length() - 7), zlib.DEF_MEM_LEVEL)
    compressor = zlib.compressobj(1, memLevel=memory_level)
    return compressor.compress(plain) + compressor.flush()
