"""Tables in memory: data frames, Arrow tables, structured arrays, records, and dicts of columns.

Their columns are chosen as a file's are. But nothing here can tell the user what was left out, so
a column that might matter is refused where a file would only name it.
"""

import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from congruo.errors import Error, either, invalid
from congruo.points import events
from congruo.readers import geometry, keys, text
from congruo.readers.hints import Hints
from congruo.readers.memory import shapes
from congruo.readers.table import names
from congruo.readers.table.choice import choose
from congruo.readers.table.columns import Columns
from congruo.readers.table.layout import SAMPLE_ROWS
from congruo.readers.table.row import Row

_COUNTS = ("count", "counts", "multiplicity")
_ANY_GEOMETRY = "POINT (0 0)"


class Table(NamedTuple):
    header: list[Any]
    columns: list[Any]


def is_frame(value: object) -> bool:
    kind = type(value)
    is_pandas = hasattr(kind, "iloc") and hasattr(kind, "columns")
    return is_pandas or hasattr(kind, "get_column") or hasattr(kind, "column_names")


def table_of(given: Any) -> Table | None:
    if is_frame(given):
        return _of_frame(given)
    if fields := getattr(getattr(given, "dtype", None), "names", None):
        return _of_structured_array(given, fields)
    if isinstance(given, Mapping) and all(isinstance(key, str) for key in given):
        is_table = all(isinstance(each, Collection) for each in given.values())
        is_table = is_table and bool(names.candidates(list(given)))
        return Table(list(given), list(given.values())) if is_table else None
    first = given[0] if isinstance(given, list | tuple) and given else None
    is_record = isinstance(first, Mapping) and not shapes.is_shape(first)
    if is_record and all(isinstance(each, Mapping) for each in given):
        fields = list(dict.fromkeys(key for record in given for key in record))
        return Table(fields, [[record.get(key) for record in given] for key in fields])
    return None


def points_and_labels(
    table: Table, labels: Iterable[Any] | None, wanted: Sequence[str | int] | None
) -> tuple[Iterable[Any], Iterable[Any] | None]:
    """The points may be geometries. Raises `Error`."""
    if len(set(map(len, table.columns))) > 1:
        raise invalid("the columns differ in length")
    if not table.columns or not len(table.columns[0]):
        return [], None if isinstance(labels, str) else labels
    label = labels if isinstance(labels, str) else None
    hints = Hints(columns=_numbered(table, wanted), label=label)
    columns = _sampled(table, hints)
    if chosen := [list(map(_label, table.columns[column])) for column in columns.labels]:
        labels = chosen[0] if len(chosen) == 1 else list(map(_joined, *chosen))
    axes = [table.columns[axis] for axis in _axes(table, columns, hints)]
    if len(axes) == 1:
        return [_shape(each) for each in axes[0]], labels
    kinds = {str(getattr(each, "dtype", "object")) for each in axes}
    numpy = sys.modules.get("numpy")
    if numpy and len(kinds) == 1 and all(type(each) is numpy.ndarray for each in axes):
        return numpy.column_stack(axes), labels
    return list(zip(*axes, strict=True)), labels


def records(
    table: Table, key: str | int, wanted: Sequence[str | int] | None, labels: Iterable[str | None]
) -> list[keys.Record]:
    """`labels` are those that the points were given."""
    hints = Hints(columns=_numbered(table, wanted), key=key)
    columns, found = _sampled(table, hints), list[keys.Record]()
    axes = _axes(table, columns, hints)
    for label, *values in zip(labels, *table.columns, strict=False):
        columns.noted(found, [*map(keys.as_cell, values)], axes, label)
    return found


def _numbered(table: Table, wanted: Sequence[str | int] | None) -> Sequence[str | int] | None:
    """A heading may be a number, as pandas' own are, and then that is what the user means."""
    return wanted and [table.header.index(x) + 1 if x in table.header else x for x in wanted]


def _axes(table: Table, columns: Columns, hints: Hints) -> list[int]:
    if hints.columns is None and table.header in ([0, 1], [0, 1, 2]):
        return list(range(len(table.header)))
    try:
        choice = choose(columns, hints)
        for column in choice.unknown:
            readings = [[*choice.axes, column], choice.axes]
            raise invalid(
                f"column {columns.name(column)} may be a third coordinate, or not; pass ",
                *either(map(columns.argument, readings)),
            )
    except Error as error:
        is_advice = hints.columns is None and error.arguments
        raise invalid(*error.parts, " to congruo.Points" if is_advice else "") from None
    for column in choice.left_out:
        if names.plain(columns.heading(column)) in _COUNTS and not choice.is_geometry:
            raise invalid(
                f"column {columns.name(column)} may say how often each point counts; if so, pass "
                "a collections.Counter, and if not, pass ",
                columns.argument(choice.axes),
                " to congruo.Points",
            )
    return choice.axes


def _sampled(table: Table, hints: Hints) -> Columns:
    texts = [[_text(each) for each in islice(column, SAMPLE_ROWS)] for column in table.columns]
    rows = [Row(line, list(cells)) for line, cells in enumerate(zip(*texts, strict=True), 1)]
    header = [" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in table.header]
    return Columns(header, rows, len(header), hints, is_whole=len(rows) < SAMPLE_ROWS)


def _text(value: object) -> str:
    return _ANY_GEOMETRY if shapes.is_shape(value) else "" if value is None else str(value)


def _label(value: object) -> object:
    """A whole number is a label as it is in a file. A missing one is left to be refused."""
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    return str(value) if hasattr(value, "__index__") else value


def _joined(*values: object) -> str:
    return text.label(*(events.bounded_text(each, "label") for each in values))


def _shape(value: object) -> object:
    if not isinstance(value, str):
        return value
    return {"type": "MultiPoint", "coordinates": geometry.numerals(value)}


def _of_frame(frame: Any) -> Table:
    import numpy as np

    if hasattr(type(frame), "iloc"):
        header = list(frame.columns)
        columns = [frame.iloc[:, place] for place in range(len(header))]
        # After `set_index("x")` a coordinate is in the index.
        for level, name in enumerate(frame.index.names):
            if isinstance(name, str) and name not in header and names.is_axis(name):
                header.append(name)
                columns.append(frame.index.get_level_values(level))
    elif hasattr(type(frame), "get_column"):
        header, columns = list(frame.columns), list(frame.get_columns())
    else:
        header, columns = list(frame.column_names), list(frame.columns)
    return Table(header, [np.asarray(column) for column in columns])


def _of_structured_array(array: Any, fields: Sequence[str]) -> Table:
    """A field of 2 or 3 numbers, such as `position`, is that many columns."""
    if array.ndim != 1:
        raise invalid(f"a structured array of points has one dimension, not {array.ndim}")
    header, columns = [], []
    for name in fields:
        if (column := array[name]).shape[1:] in ((2,), (3,)):
            header += [f"{name} {axis}" for axis in "xyz"[: column.shape[1]]]
            columns += list(column.T)
        else:
            header.append(name)
            columns.append(column)
    return Table(header, columns)
