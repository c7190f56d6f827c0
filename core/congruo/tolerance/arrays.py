"""The kinds of array that this package passes around, and a few things done to all of them."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from congruo.algebra.motion import Motion

Floats: TypeAlias = NDArray[np.float64]
Indexes: TypeAlias = NDArray[np.intp]
Rationals: TypeAlias = NDArray[Any]
"""An array of `Rational` objects, on which NumPy's operators are exact."""
Rational: TypeAlias = Any
"""GMP's `mpq`, which is ten times as quick as a `Fraction`."""

CHUNK = 1 << 15
"""How many rows are made into `Rationals` at once."""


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


def as_arrays(motion: Motion) -> tuple[Rationals, Rationals]:
    """The motion's matrix and its translation."""
    numbers = rationals(np.array([*motion.matrix, motion.translation], dtype=object))
    return numbers[:-1], numbers[-1]


def as_motion(
    matrix: Rationals, translation: Rationals, reflected: bool, scale: float | None = None
) -> Motion:
    rows = tuple([tuple(map(fraction, row)) for row in matrix.tolist()])
    return Motion(rows, tuple(map(fraction, translation.tolist())), reflected, scale)


def lengths(vectors: Floats) -> Floats:
    """The length along the last axis."""
    squares: Floats = np.einsum("...i,...i->...", vectors, vectors)
    return np.sqrt(squares)


def stacked(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Along a new first axis. One alone may be large, so it is not copied."""
    return arrays[0][None] if len(arrays) == 1 else np.array(arrays)


def alike(keys: Iterable[Hashable]) -> Iterable[list[int]]:
    """The indexes of equal keys, for stacking. Small sets cost little but NumPy's calls."""
    places = defaultdict(list)
    for place, key in enumerate(keys):
        places[key].append(place)
    return places.values()


def equal_runs(rows: NDArray[Any]) -> tuple[Indexes, Indexes]:
    """A stable order that sorts the rows, and where each run of equal rows starts in it."""
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    return order, np.flatnonzero(is_new)
