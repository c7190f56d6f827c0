"""Sources for points that are already in Python's hands."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, zip_longest
from typing import Any, TypeAlias

from congruo import events
from congruo.batch import BATCH_POINTS
from congruo.errors import Error, invalid, quote
from congruo.source import Chunk, Source

PointsLike: TypeAlias = Source | Iterable[Iterable[Any]]

_MISSING = object()


class Points(Source):
    """An iterable of points or a NumPy array, with a label for each point if wanted."""

    def __init__(
        self,
        points: Iterable[Iterable[Any]],
        labels: Iterable[str | None] | None = None,
        name: str = "points",
    ) -> None:
        self.name = name
        self._points = _readable_again(points, "points")
        self._labels = None if labels is None else _readable_again(labels, "labels")

    def read(self) -> Iterator[Chunk]:
        yield Chunk(self.name, [])
        entries = self._entries()
        while batch := list(islice(entries, BATCH_POINTS)):
            for dimension in (2, 3):
                yield Chunk(self.name, [entry for entry in batch if len(entry[0]) == dimension])

    def _entries(self) -> Iterator[events.Entry]:
        rows: Iterable[tuple[object, object]] = (
            ((point, None) for point in _rows(self._points))
            if self._labels is None
            else zip_longest(_rows(self._points), self._labels, fillvalue=_MISSING)
        )
        for index, (point, label) in enumerate(rows):
            try:
                if point is _MISSING or label is _MISSING:
                    raise invalid("there must be as many labels as points")
                text = None if label is None else events.bounded_text(label, "label")
                yield events.point(point), 1, text
            except Error as error:
                raise Error(error.code, f"{self.name}[{index}]: {error}") from None


class Events(Source):
    """One set, as the events that make it: `{"op": "delete", "point": (1, 2)}` and so on."""

    def __init__(self, events: Iterable[Mapping[str, object]], name: str = "events") -> None:
        self.name = name
        self._events = _readable_again(events, "events")

    def read(self) -> Iterator[Chunk]:
        yield Chunk(self.name, [])
        for index, fields in enumerate(self._events):
            try:
                if not isinstance(fields, Mapping):
                    raise invalid(f"an event is a mapping, not {quote(fields)}")
                event = events.event_from_fields(fields, default_op="insert")
            except Error as error:
                raise Error(error.code, f"{self.name}[{index}]: {error}") from None
            yield Chunk(self.name, event.entries, event.clears)


def as_source(points: PointsLike, name: str) -> Source:
    return points if isinstance(points, Source) else Points(points, name=name)


def _readable_again(items: Iterable[Any], what: str) -> Iterable[Any]:
    if not isinstance(items, Iterable) or isinstance(items, str | bytes):
        raise invalid(f"expected an iterable of {what}, not {quote(items)}")
    # An iterator gives its items once, so it has to be held.
    return list(items) if isinstance(items, Iterator) else items


def _rows(points: Any) -> Iterator[object]:
    dtype = getattr(points, "dtype", None)
    # `tolist` is quick, but would widen a float32 into a longer decimal than the one it prints.
    if getattr(points, "ndim", 0) == 2 and (
        dtype == "float64" or getattr(dtype, "kind", "") == "i"
    ):
        for start in range(0, len(points), BATCH_POINTS):
            yield from points[start : start + BATCH_POINTS].tolist()
    else:
        yield from points
