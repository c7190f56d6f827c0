"""Gathers rows' points, as text, into few point events.

A row's *content* is its set id, label, dimension and points, with the byte ff between them. That
byte is in no UTF-8 text. The table stores it, so that a delete is spelled as its insert was.

    a  ff  "pad"  ff  2  ff  [0,0],[5.125,0.1]

Longitudes and latitudes have their SRID before the dimension, as in `@4326 2`, and are never sent.
"""

from collections import defaultdict
from collections.abc import Iterator

NO_POINTS = b"0\xff"
GEOGRAPHIC = b"\xff@"
"""These bytes are in a content only if it has an SRID."""

_BETWEEN = b"\xff"
_STARTS = {dimension: b"%d\xff" % dimension for dimension in (2, 3)}
# Well below a broker's default limit on a record.
_EVENT_BYTES = 64 * 1024


def spell_points(dimension: int, arrays: str) -> bytes:
    return _STARTS[dimension] + arrays.encode()


def content_of(set_id: bytes, label: bytes, points: bytes) -> bytes:
    return _BETWEEN.join((set_id, label, points))


def set_of(content: bytes) -> bytes:
    return content.partition(_BETWEEN)[0]


def points_of(content: bytes) -> bytes:
    return content.split(_BETWEEN, 2)[2]


def with_points(content: bytes, points: bytes) -> bytes:
    return content.removesuffix(points_of(content)) + points


def with_srid(srid: int, points: bytes) -> bytes:
    return b"@%d %s" % (srid, points)


def without_srid(points: bytes) -> bytes:
    return points.partition(b" ")[2] if points.startswith(b"@") else points


def srid_of(points: bytes) -> int:
    return int(points[1 : points.index(b" ")])


def positions_of(points: bytes) -> list[list[str]]:
    arrays = points.partition(_BETWEEN)[2].decode().replace('"', "")
    return [each.split(",") for each in arrays[1:-1].split("],[")] if arrays else []


class NetEvents:
    """What is inserted and deleted again before a `drain` is never sent."""

    def __init__(self) -> None:
        self._weights: dict[bytes, int] = {}
        self.size = 0
        """An upper bound on the bytes that wait to be sent."""

    def add(self, content: bytes, weight: int) -> None:
        self._weights[content] = self._weights.get(content, 0) + weight
        self.size += len(content)

    def drain(self) -> Iterator[tuple[bytes, bytes]]:
        """Set ids and events. Deletes come first, so no set ever has a row's old and new points."""
        weights, self._weights, self.size = self._weights, {}, 0
        alike: dict[tuple[int, bytes], list[bytes]] = defaultdict(list)
        for content, weight in weights.items():
            kind, _, points = content.rpartition(_BETWEEN)
            if weight and points:
                alike[weight, kind].append(points)
        for weight, kind in sorted(alike):
            set_id, label, _ = kind.split(_BETWEEN)
            head = b'{"op":"insert"' if weight > 0 else b'{"op":"delete"'
            if abs(weight) != 1:
                head += b',"count":%d' % abs(weight)
            if label:
                head += b',"label":' + label
            for points in _cut(b",".join(alike[weight, kind])):
                yield set_id, b'%s,"points":[%s]}' % (head, points)


def _cut(points: bytes) -> Iterator[bytes]:
    """Cuts between points, into parts that each fit one event."""
    start = 0
    while (end := points.find(b"],", start + _EVENT_BYTES) + 1) > 0:
        yield points[start:end]
        start = end + 1
    yield points[start:]
