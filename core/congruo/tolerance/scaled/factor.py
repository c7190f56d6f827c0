"""The one size at which A could be exactly B, as a matrix of rationals.

A copy takes a point that is farthest from the centroid onto another, so their radii give the scale.
In 2D the ratio of the two, as complex numbers, is rational even where the scale is not. In 3D both
the scale's square and its cube are rational, and so it is too, unless the set is flat.
"""

import math
from fractions import Fraction
from functools import cached_property
from operator import mul
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from congruo.algebra.motion import Motion
from congruo.errors import Argument, Code, Error
from congruo.tolerance.arrays import (
    Floats,
    Rational,
    Rationals,
    as_arrays,
    as_float,
    as_motion,
    lengths,
    ratios,
)
from congruo.tolerance.net_points import PointArray

INT64 = 2**62
_LARGEST_DENOMINATOR = 2**256
_PRECISE = gmpy2.context(precision=128)


class IntegerPoints:
    """A set's points as integers over one denominator, or as fractions if that would be huge."""

    def __init__(self, numerators: NDArray[Any], denominators: NDArray[Any]) -> None:
        numerators, denominators = numerators.copy(), denominators.copy()
        common = int(denominators.max())
        while common < _LARGEST_DENOMINATOR and (remainders := common % denominators).any():
            common = math.lcm(common, int(denominators[remainders > 0].max()))
            if common >= INT64:
                denominators = denominators.astype(object)
        self.count, self.dimension = numerators.shape
        self.bound = max(int(numerators.max()), -int(numerators.min()), 1) * common
        """A bound on the size of its numbers."""
        if self.bound * self.count >= INT64:
            numerators, denominators = numerators.astype(object), denominators.astype(object)
        self.denominator = common if common < _LARGEST_DENOMINATOR else 1
        self.numbers: NDArray[Any] = (
            numerators * (common // denominators)
            if common < _LARGEST_DENOMINATOR
            else np.frompyfunc(Fraction, 2, 1)(numerators, denominators)
        )

    @classmethod
    def of_table(cls, table: PointArray) -> "IntegerPoints":
        return cls(table.rows[:, 1::2], table.rows[:, 2::2])

    @classmethod
    def of_rationals(cls, points: Rationals) -> "IntegerPoints":
        return cls(*np.frompyfunc(lambda x: tuple(map(int, x.as_integer_ratio())), 1, 2)(points))

    @cached_property
    def farthest(self) -> Rationals:
        """The vector from the centroid to a point that is farthest from it."""
        offsets = self._offsets
        if offsets.dtype != object:
            radii = lengths(offsets.astype(np.float64))
            offsets = offsets[radii >= radii.max() * (1 - 1e-12)]
        vector = max(offsets.tolist(), key=lambda row: sum(map(mul, row, row)))
        return np.array([mpq(x) / (self.count * self.denominator) for x in vector], dtype=object)

    @cached_property
    def shape(self) -> bytes:
        """Equal for two exact copies of any size, mirror images included: their radii's ratios."""
        # Below 2⁵³ floats hold the squares, so either way a ratio is rounded just once.
        offsets = self._offsets
        if offsets.dtype != object and self.bound * self.count >= 2**24:
            offsets = offsets // (np.gcd.reduce(offsets, axis=None) or 1)
            offsets = offsets if np.abs(offsets).max() < 2**25 else offsets.astype(object)
        squares = np.einsum("ij,ij->i", offsets, offsets)
        squares.sort()
        shares: Floats = (squares / (squares[-1] or 1)).astype(np.float64, copy=False)
        return bytes([self.dimension]) + shares.tobytes()

    @property
    def is_flat(self) -> bool:
        offsets = self._offsets.astype(object)
        x, y, z = offsets.T @ offsets
        # As rows: NumPy 2.0 and earlier cannot cross two single vectors of Python integers.
        return not x @ np.cross(y[None], z[None])[0]

    @cached_property
    def _offsets(self) -> NDArray[Any]:
        """Each point's offset from the centroid, times the count, which keeps it an integer."""
        offsets: NDArray[Any] = self.numbers * self.count - np.einsum("ij->j", self.numbers)
        return offsets


def exact_factor(a: IntegerPoints, b: IntegerPoints) -> Rationals | str:
    """For sets of one count and dimension: the matrix, or why no scale fits."""
    u, v = a.farthest, b.farthest
    ours, theirs = u @ u, v @ v
    if not ours or not theirs:
        if ours or theirs:
            return "one has all its points at one spot, and the other does not"
        ours = theirs = mpq(1)
    if scale := rational_root(theirs / ours):
        matrix: Rationals = ratios(np.eye(a.dimension, dtype=object), 1) * scale
        return matrix
    if a.dimension == 2:
        cosine, sine = u @ v / ours, (u[0] * v[1] - u[1] * v[0]) / ours
        return np.array([[cosine, -sine], [sine, cosine]], dtype=object)
    scale = f"{as_float(_PRECISE.sqrt(theirs / ours)):.6g}"
    if a.shape == b.shape and a.is_flat and b.is_flat:
        raise Error(
            Code.UNSUPPORTED,
            f"two flat 3D sets could be copies only at a scale of about {scale}, which is "
            "irrational, so that no exact motion can show it; give a small ",
            Argument("tolerance"),
        )
    return f"their radii allow only a scale of about {scale}, and no exact copy has that"


def rational_root(square: Rational) -> Rational | None:
    (top, is_top), (bottom, is_bottom) = (gmpy2.iroot(x, 2) for x in square.as_integer_ratio())
    return mpq(top, bottom) if is_top and is_bottom else None


def scale_of(matrix: Rationals) -> float:
    return as_float(_PRECISE.sqrt(matrix[0] @ matrix[0]))


def after(motion: Motion, factor: Rationals | Rational) -> Motion:
    """The motion that first applies the factor, which is a number or a scaled rotation."""
    matrix, translation = as_arrays(motion)
    matrix = np.dot(matrix, factor)
    return as_motion(matrix, translation, motion.reflected, scale_of(matrix))
