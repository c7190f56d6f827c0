"""Sources for points that are already in Python's hands."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from itertools import chain, count, groupby, islice, repeat
from typing import Any, NamedTuple, Protocol, TypeAlias

from congruo import native
from congruo.errors import Error, invalid, quote
from congruo.points import events
from congruo.points.batch import BATCH_POINTS, Batch, entries
from congruo.readers.keys import Record
from congruo.sources.source import Chunk, Source


class HasGeometry(Protocol):
    @property
    def __geo_interface__(self) -> Mapping[str, Any]: ...


PointsLike: TypeAlias = Source | Iterable[Any] | HasGeometry


class Contents(NamedTuple):
    points: Iterable[Any]
    labels: Iterable[Any] | None = None
    counts: Iterable[Any] | None = None


_MISSING = object()
_SLAB_POINTS = 1 << 17


class Points(Source):
    """Points in an iterable, array, `Counter`, data frame or geometry, with labels if wanted.

    For a table, `columns` names the coordinates, and `labels` may be the name of a column.
    """

    def __init__(
        self,
        points: Iterable[Any] | HasGeometry,
        labels: Iterable[str | None] | None = None,
        name: str = "points",
        *,
        columns: Sequence[str | int] | None = None,
    ) -> None:
        self.name = name
        is_whole = not isinstance(points, Iterable) and _containers().is_container(points)
        self._points: Any = points if is_whole else _readable_again(points, "points")
        is_kept = labels is None or isinstance(labels, str)
        self._labels = labels if is_kept else _readable_again(labels, "labels")
        self._columns = columns.split(",") if isinstance(columns, str) else columns
        if isinstance(labels, str):
            self._contents()

    @property
    def array(self) -> Any | None:
        """The points as the rows of a plain NumPy array, if they were given so, with no labels."""
        points, labels, _ = self._contents()
        return points if labels is None and _kernel_dtype(points) else None

    def read(self) -> Iterator[Chunk]:
        yield Chunk(self.name, [])
        points, labels, counts = self._contents()
        if counts is not None:
            batches = self._counted(self._row_batches(points, labels), counts)
        elif native.enabled and labels is None and (dtype := _kernel_dtype(points)):
            batches = self._array_batches(points, dtype)
        else:
            batches = self._row_batches(points, labels)
        for batch in batches:
            yield Chunk(self.name, batch)

    def records(self, key: str | int, labels: Iterable[str | None]) -> list[Record]:
        """The rows of its table, with the labels that they were read with. None without a table."""
        frames = _containers().frames
        try:
            table = frames.table_of(self._points)
            return frames.records(table, key, self._columns, labels) if table else []
        except Error as error:
            raise error.about(self.name) from None

    def _contents(self) -> Contents:
        if self._columns is None and not isinstance(self._labels, str) and _is_rows(self._points):
            return Contents(self._points, self._labels)
        try:
            found: Contents = _containers().contents(self._points, self._labels, self._columns)
            return found
        except Error as error:
            raise error.about(self.name) from None

    def _counted(self, batches: Iterable[Batch], counts: Iterable[object]) -> Iterator[Batch]:
        """A `Counter` keeps a point whose count has fallen to 0, and the set does not."""
        remaining = iter(counts)
        for batch in batches:
            pairs = zip(entries(batch), remaining, strict=False)
            try:
                yield [(p, events.repeat_count(n), label) for (p, _, label), n in pairs if n != 0]
            except Error as error:
                raise error.about(self.name) from None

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
        read = map(self._entry, points, labels or repeat(None), count(start))
        for _, of_one_dimension in groupby(read, key=lambda entry: len(entry[0])):
            yield list(of_one_dimension)

    def _entry(self, point: object, label: object, index: int) -> events.Entry:
        try:
            if point is _MISSING or label is _MISSING:
                raise invalid("there must be as many labels as points")
            if getattr(point, "ndim", 1) != 1:
                raise invalid(f"a point is a list of 2 or 3 coordinates, not {quote(point)}")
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


def _is_rows(points: Any) -> bool:
    if type(points) in (list, tuple):
        return not points or isinstance(points[0], list | tuple)
    return _kernel_dtype(points) is not None


def _containers() -> Any:
    """The rules for tables take longer to load than plain rows take to compare."""
    return import_module(f"{__package__}.containers")


def _readable_again(items: object, what: str) -> Iterable[Any]:
    is_scalar = isinstance(items, str | bytes) or getattr(items, "ndim", None) == 0
    if not isinstance(items, Iterable) or is_scalar:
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
