"""Sources for points that are already in Python's hands."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count, groupby, islice, repeat
from typing import Any, TypeAlias

from congruo import native
from congruo.errors import Error, invalid, quote
from congruo.points import events
from congruo.points.batch import BATCH_POINTS, Batch
from congruo.sources.source import Chunk, Source

PointsLike: TypeAlias = Source | Iterable[Iterable[Any]]

_MISSING = object()
_SLAB_POINTS = 1 << 17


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

    @property
    def array(self) -> Any | None:
        """The NumPy array itself, if the points are the rows of a plain one and have no labels."""
        return self._points if self._labels is None and _kernel_dtype(self._points) else None

    def read(self) -> Iterator[Chunk]:
        yield Chunk(self.name, [])
        if native.enabled and self._labels is None and (dtype := _kernel_dtype(self._points)):
            batches = self._array_batches(self._points, dtype)
        else:
            batches = self._row_batches(self._points, self._labels)
        for batch in batches:
            yield Chunk(self.name, batch)

    def _array_batches(self, array: Any, dtype: str) -> Iterator[Batch]:
        """Only a slab is copied at a time. Where the kernel refuses one, it is tried in rows."""
        for start in range(0, len(array), _SLAB_POINTS):
            slab = array[start : start + _SLAB_POINTS]
            data = slab.astype(dtype, order="C", copy=False).tobytes()
            block = native.kernel.from_array(data, dtype, array.shape[1])
            yield from self._row_batches(slab, None, start) if block is None else [block]

    def _row_batches(
        self, points: Iterable[object], labels: Iterable[object] | None, start: int = 0
    ) -> Iterator[Batch]:
        rows, texts = _rows(points), None if labels is None else chain(labels, repeat(_MISSING))
        while some := list(islice(rows, BATCH_POINTS)):
            their_labels = None if texts is None else list(islice(texts, len(some)))
            yield from self._batches(some, their_labels, start)
            start += len(some)
        if texts is not None and (label := next(texts)) is not _MISSING:
            self._entry(_MISSING, label, start)

    def _batches(
        self, points: list[object], labels: list[object] | None, start: int
    ) -> Iterator[Batch]:
        if native.enabled and (block := native.kernel.from_points(points, labels)):
            yield block
            return
        entries = map(self._entry, points, labels or repeat(None), count(start))
        for _, of_one_dimension in groupby(entries, key=lambda entry: len(entry[0])):
            yield list(of_one_dimension)

    def _entry(self, point: object, label: object, index: int) -> events.Entry:
        try:
            if point is _MISSING or label is _MISSING:
                raise invalid("there must be as many labels as points")
            text = None if label is None else events.bounded_text(label, "label")
            return events.point(point), 1, text
        except Error as error:
            raise error.about(f"{self.name}[{index}]") from None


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
                raise error.about(f"{self.name}[{index}]") from None
            yield Chunk(self.name, event.entries, event.clears)


def as_source(points: PointsLike, name: str) -> Source:
    return points if isinstance(points, Source) else Points(points, name=name)


def _readable_again(items: Iterable[Any], what: str) -> Iterable[Any]:
    if not isinstance(items, Iterable) or isinstance(items, str | bytes):
        raise invalid(f"expected an iterable of {what}, not {quote(items)}")
    # An iterator gives its items once, so it has to be held.
    return list(items) if isinstance(items, Iterator) else items


def _kernel_dtype(points: Any) -> str | None:
    """The type in which the kernel takes this array with no value changed, if there is one."""
    numpy = sys.modules.get("numpy")
    # The bytes of a subclass, such as a masked array, may not be its values.
    if numpy is None or type(points) not in (numpy.ndarray, numpy.memmap):
        return None
    if points.shape[1:] not in ((2,), (3,)):
        return None
    kind, size = points.dtype.kind, points.dtype.itemsize
    if kind == "i" or (kind == "u" and size < 8):
        return "int64"
    return f"float{8 * size}" if kind == "f" and size in (4, 8) else None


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
