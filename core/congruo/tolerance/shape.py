"""A set made ready to join a class, and its points as bytes, in case it founds one.

    u32 n ‖ n bytes of JSON: [labels, columns, integers or null] ‖ int64, column after column

All of it is compressed by zlib, and integers are little-endian. The rows are a `PointArray`'s. Only
where one of their numbers is too large for an int64 do they stand in the JSON instead.
"""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from congruo.points.batch import BATCH_POINTS
from congruo.points.events import Entry
from congruo.tolerance.arrays import Rational, equal_runs
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.index import Invariants, lengths_of_each
from congruo.tolerance.net_points import PointArray, each_sorted


class Shape(NamedTuple):
    cloud: Cloud
    invariants: Invariants
    packed: bytes
    digest: bytes
    """Equal for two sets of the very same points."""

    @classmethod
    def of(cls, table: PointArray, tolerance: Rational) -> "Shape":
        return cls.of_each([table], tolerance)[0]

    @classmethod
    def of_each(cls, tables: Sequence[PointArray], tolerance: Rational) -> list["Shape"]:
        """Sets of one size are measured together. Small ones cost little but NumPy's calls."""
        alike: dict[object, list[int]] = defaultdict(list)
        for place, table in enumerate(tables):
            alike[table.rows.shape, table.rows.dtype].append(place)
        shapes: dict[int, Shape] = {}
        for places in alike.values():
            ordered = each_sorted([tables[place] for place in places])
            clouds = Cloud.of_each(ordered)
            facts = zip(places, ordered, clouds, lengths_of_each(clouds), strict=True)
            for place, table, cloud, measured in facts:
                invariants, plain = Invariants(cloud, tolerance, measured), _plain_bytes(table)
                digest = blake2b(plain, digest_size=32).digest()
                shapes[place] = cls(cloud, invariants, _compressed(plain), digest)
        return [shapes[place] for place in range(len(tables))]


def unpack(packed: bytes) -> PointArray:
    plain = zlib.decompress(packed)
    end = 4 + int.from_bytes(plain[:4], "little")
    labels, columns, large = json.loads(plain[4:end])
    numbers = np.frombuffer(plain, "<i8", offset=end) if large is None else np.array(large, object)
    return PointArray(numbers.reshape(columns, -1).T, tuple(labels))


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
        small, large = table.rows.T.astype("<i8", copy=False).tobytes(), None
    except OverflowError:
        small, large = b"", table.rows.T.ravel().tolist()
    head = json.dumps([table.labels, table.rows.shape[1], large]).encode()
    return len(head).to_bytes(4, "little") + head + small


def _compressed(plain: bytes) -> bytes:
    # For a small set, clearing zlib's usual tables takes longer than the rest of its work.
    memory_level = min(max(1, len(plain).bit_length() - 7), zlib.DEF_MEM_LEVEL)
    compressor = zlib.compressobj(1, memLevel=memory_level)
    return compressor.compress(plain) + compressor.flush()
