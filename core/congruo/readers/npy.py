"""NumPy's `.npy`: a row for each point, or records with named fields. Nothing is unpickled."""

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count, repeat
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from congruo import native
from congruo.errors import Argument, invalid
from congruo.points.batch import Batch
from congruo.readers import arrays, parts, text
from congruo.readers.faults import Fault, as_damage
from congruo.readers.file import Opened
from congruo.readers.parts import Item
from congruo.readers.table import names
from congruo.readers.table.columns import Columns


def read(file: Opened) -> Iterator[Item]:
    shape, by_column, dtype = _header(file)
    fields = dtype.names or ()
    if len(shape) != (1 if fields else 2) or dtype.hasobject:
        raise Fault(
            None, f"the array is {dtype} of shape {shape}; points are numbers, (n, 2) or (n, 3)"
        )
    width = len(fields) or shape[1]
    named = Columns(list(fields), [], width, file.hints, False)
    axes, labels = _axes(file, named, shape), named.labels
    by = [] if named.by is None else [named.by]
    file.crs = named.crs(axes)
    for kind in (dtype[axis] if fields else dtype for axis in axes):
        if kind.kind not in "iuf":
            raise Fault(None, f"the coordinates are {kind}, not integers or floats")
    wanted = axes + labels + by
    lines = count(1)
    for columns in _parts(file, dtype, shape[0], width, wanted, by_column and not fields):
        if wanted == axes and (block := _by_kernel(columns)) is not None:
            lines = count(next(lines) + len(block))
            yield block
            continue
        xyz = zip(*map(arrays.numerals, columns[: len(axes)]), strict=True)
        texts = [column.astype(str).tolist() for column in columns[len(axes) :]]
        labelled = map(text.label, *texts[: len(labels)]) if labels else repeat(None)
        points = ((next(lines), *each) for each in zip(xyz, labelled, strict=False))
        yield from parts.by_value(zip(texts[-1], points, strict=True)) if by else points
    chosen = ", ".join(fields[axis] if fields else str(axis + 1) for axis in axes)
    file.notes.append(f"columns {chosen}" + ("" if fields else f" of {dtype.name}"))
    if file.stream.read(1) and not by_column:
        raise Fault(None, "more follows the array; save one array in a file")


def _by_kernel(columns: list[NDArray[Any]]) -> "Batch | None":
    kind, *others = {column.dtype.name for column in columns}
    if not native.enabled or others or kind not in ("int64", "float64", "float32"):
        return None
    data = np.column_stack(columns).astype(kind).tobytes()
    return native.kernel.from_array(data, kind, len(columns))


def _header(file: Opened) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    with as_damage("a NumPy .npy file", ValueError, SyntaxError, TypeError, TokenError):
        if np.lib.format.read_magic(file.stream) == (1, 0):
            return np.lib.format.read_array_header_1_0(file.stream)
        return np.lib.format.read_array_header_2_0(file.stream)


def _axes(file: Opened, named: Columns, shape: tuple[int, ...]) -> list[int]:
    fields, width = named.header, named.width
    if file.hints.columns is not None:
        return [names.column(each, fields, width, "columns") for each in file.hints.columns]
    found = names.candidates(fields) if fields else [named.free]
    if len(found) != 1 or len(found[0]) not in (2, 3):
        turned = ", or save it transposed" if not fields and shape[0] in (2, 3) else ""
        raise invalid(
            f"the array has {width} columns; choose 2 or 3 with ", Argument("columns"), turned
        )
    return found[0]


def _parts(
    file: Opened, dtype: np.dtype[Any], length: int, width: int, wanted: list[int], by_column: bool
) -> Iterator[list[NDArray[Any]]]:
    """The wanted columns, a batch of rows at a time."""
    if by_column:
        with ExitStack() as stack:
            streams = [stack.enter_context(file.content.open()) for _ in wanted]
            for stream, column in zip(streams, wanted, strict=True):
                stream.seek(file.stream.tell() + column * length * dtype.itemsize)
            readers = [arrays.records(stream, dtype, length, "rows") for stream in streams]
            yield from map(list, zip(*readers, strict=True))
    elif dtype.names:
        for part in arrays.records(file.stream, dtype, length, "rows"):
            yield [part[dtype.names[column]] for column in wanted]
    else:
        for part in arrays.records(file.stream, np.dtype((dtype, (width,))), length, "rows"):
            yield [part[:, column] for column in wanted]
