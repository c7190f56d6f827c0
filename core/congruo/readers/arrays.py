"""Numbers stored in binary. A float is the shortest decimal that prints it, at its own width."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from congruo.points.batch import BATCH_POINTS
from congruo.readers.faults import cut_short


def numerals(column: NDArray[Any]) -> list[str]:
    if column.dtype.kind == "f" and column.dtype.itemsize != 8:
        # `tolist` would widen the float, and with it the decimal.
        return [str(each) for each in column.astype(str).tolist()]
    return list(map(repr, column.tolist()))


def records(
    stream: BinaryIO, dtype: np.dtype[Any], count: int, what: str
) -> Iterator[NDArray[Any]]:
    """`count` records from the stream, a batch at a time. Raises `Fault` if it ends first."""
    step = max(1, min(BATCH_POINTS, (1 << 22) // dtype.itemsize))
    for start in range(0, count, step):
        size = min(step, count - start) * dtype.itemsize
        data = stream.read(size)
        if len(data) < size:
            raise cut_short(None, start + len(data) // dtype.itemsize, count, what)
        yield np.frombuffer(data, dtype)
