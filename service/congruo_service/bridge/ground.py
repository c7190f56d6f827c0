"""Sends the rows of a geographic system as metres on the ground, just as a file would give them.

Each set has its own map, about its middle. So a change to one row moves the points of all the
set's rows, which are found by an index:

    "g" ‖ set id ‖ ff ‖ the row's key  →  the content that was sent for it, in metres
    "m" ‖ set id                        →  in partition 0, a large set's middle, as two doubles

Sending a large set afresh at every change would cost too much, so that keeps the middle it has.
"""

import struct
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import lru_cache

from congruo.errors import invalid
from congruo.points import numbers
from congruo.points.events import Entry
from congruo.readers.extras import library
from congruo.readers.globe import Globe
from congruo_service.bridge import events
from congruo_service.bridge.coordinates import numeral
from congruo_service.bridge.events import NetEvents
from congruo_service.bridge.layout import content_in
from congruo_service.state.processor import ChangedRows
from congruo_service.state.store import Store

PREFIX, _MIDDLE_PREFIX = b"g", b"m"
MOST_MOVING_POINTS = 10_000

_MIDDLE = struct.Struct(">dd")
_Place = tuple[int, bytes]


@lru_cache(1000)
def globe_of(srid: int) -> Globe | None:
    """None unless the system is geographic. PostGIS numbers them as EPSG and Esri do."""
    pyproj = library("pyproj", "geo")
    for name in (f"EPSG:{srid}", f"ESRI:{srid}"):
        try:
            return Globe(name) if pyproj.CRS(name).is_geographic else None
        except pyproj.exceptions.CRSError:
            continue
    return None


def in_system(srid: int, points: bytes) -> bytes:
    """Adds the SRID to the points, if it is geographic. Raises if they are not on the globe."""
    if points == events.NO_POINTS or not srid or (globe := globe_of(srid)) is None:
        return points
    if not globe.holds(_entries(points)):
        raise invalid(
            f"SRID {srid} is geographic, but these are not longitudes and latitudes, in that "
            "order; for plane coordinates pass --plane"
        )
    return events.with_srid(srid, points)


class Ground:
    def __init__(self, store: Store, changed: ChangedRows, sent: NetEvents) -> None:
        self._store, self._changed, self._events = store, changed, sent
        self._added: dict[bytes, dict[_Place, bytes]] = defaultdict(dict)
        """For each set that has changed since the last `send`, the content of its new rows."""

    @property
    def has_changes(self) -> bool:
        return bool(self._added)

    def any_in(self, partition: int) -> bool:
        return any(self._store.scan(partition, PREFIX))

    def add(self, partition: int, key: bytes, content: bytes) -> None:
        self._added[events.set_of(content)][partition, key] = content

    def remove(self, partition: int, key: bytes, content: bytes) -> None:
        self._added[set_id := events.set_of(content)].pop((partition, key), None)
        self._record((partition, key), set_id, None)

    def send(self, partitions: Collection[int]) -> None:
        """Call it just before a commit.

        All rows of the changed sets must be in these partitions.
        """
        added, self._added = self._added, defaultdict(dict)
        for set_id, rows in added.items():
            middle_key, others = _MIDDLE_PREFIX + set_id, self._sent_rows(set_id, partitions)
            fixed = self._changed.get(0, middle_key) if 0 in partitions else None
            if fixed and next(others, None) is None:
                self._changed.put(0, middle_key, fixed := None)
            if not fixed:
                rows |= dict(others)
            if not rows:
                continue
            parts = [(place, *_parts(rows[place])) for place in sorted(rows)]
            if fixed:
                middle = _MIDDLE.unpack(fixed)
            else:
                # Rows of one set in two systems are rare, and any middle near them will do.
                globe = parts[0][1]
                points = [each for _, own, entries in parts if own is globe for each in entries]
                middle = globe.middle(points)
                if 0 in partitions and len(rows) > 1 and len(points) > MOST_MOVING_POINTS:
                    self._changed.put(0, middle_key, _MIDDLE.pack(*middle))
            for place, globe, entries in parts:
                metres = _spelled(globe.in_metres(entries, middle))
                self._record(place, set_id, events.with_points(rows[place], metres))

    def _sent_rows(
        self, set_id: bytes, partitions: Collection[int]
    ) -> Iterator[tuple[_Place, bytes]]:
        start = _index_key(set_id, b"")
        for partition in partitions:
            for index_key, _ in self._store.scan(partition, start):
                key = index_key.removeprefix(start)
                if self._changed.get(partition, index_key):
                    yield (partition, key), content_in(self._changed.get(partition, key) or b"")

    def _record(self, place: _Place, set_id: bytes, content: bytes | None) -> None:
        partition, key = place[0], _index_key(set_id, place[1])
        if (old := self._changed.get(partition, key)) != content:
            if old:
                self._events.add(old, -1)
            if content:
                self._events.add(content, 1)
            self._changed.put(partition, key, content)


def _index_key(set_id: bytes, key: bytes) -> bytes:
    return PREFIX + set_id + b"\xff" + key


def _parts(content: bytes) -> tuple[Globe, list[Entry]]:
    points = events.points_of(content)
    if (globe := globe_of(srid := events.srid_of(points))) is None:
        raise invalid(f"rows are stored in SRID {srid}, which this pyproj lacks; upgrade it")
    return globe, _entries(points)


def _entries(points: bytes) -> list[Entry]:
    return [(tuple(map(numbers.parse, each)), 1, None) for each in events.positions_of(points)]


def _spelled(entries: list[Entry]) -> bytes:
    arrays = (",".join(numeral(numbers.spell(x)) for x in point) for point, _, _ in entries)
    return events.spell_points(len(entries[0][0]), f"[{'],['.join(arrays)}]")
