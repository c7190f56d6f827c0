"""The kinds of array that this package passes around, and a few things done to all of them."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indexes: TypeAlias = NDArray[np.intp]
Rationals: TypeAlias = NDArray[Any]
"""An array of `Rational` objects, on which NumPy's operators are exact."""
Rational: TypeAlias = Any
"""GMP's `mpq`, which is ten times as quick as a `Fraction`."""

CHUNK = 1 << 15
"""How many rows are held as `Rationals` at once."""


def exactly(number: float) -> Rational:
    """`mpq(number)` takes three times as long."""
    return mpq(*number.as_integer_ratio())


def fraction(number: Rational) -> Fraction:
    return Fraction(int(number.numerator), int(number.denominator))


def as_float(number: Rational) -> float:
    """Infinite if it is too large."""
    return float(number) if abs(number) < 1e308 else math.inf if number > 0 else -math.inf


rationals = np.frompyfunc(exactly, 1, 1)
ratios = np.frompyfunc(mpq, 2, 1)


def lengths(vectors: Floats) -> Floats:
    """The length along the last axis."""
    squares: Floats = np.einsum("...i,...i->...", vectors, vectors)
    return np.sqrt(squares)


def stacked(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Along a new first axis. One alone may be large, so it is not copied."""
    return arrays[0][None] if len(arrays) == 1 else np.array(arrays)


def equal_runs(rows: NDArray[Any]) -> tuple[Indexes, Indexes]:
    """A stable order that sorts the rows, and where each run of equal rows starts in it."""
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    return order, np.flatnonzero(is_new)
