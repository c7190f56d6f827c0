"""A set as floats around its centroid, with a bound on their error and the exact points behind.

Points are centred exactly before they are rounded, so the error scales with the set's own size,
wherever it sits. They are measured in a power of two near that size, so nothing overflows.
The tolerance, the plots and the page all use this form.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from congruo.algebra.motion import Motion
from congruo.points.numbers import Point
from congruo.tolerance.arrays import (
    CHUNK,
    Floats,
    Indexes,
    Rational,
    Rationals,
    as_arrays,
    exactly,
    lengths,
    rationals,
    ratios,
    stacked,
)
from congruo.tolerance.net_points import PointArray

if TYPE_CHECKING:
    from congruo.tolerance.sites import Sites

_ROUNDING = 64 * 2.0**-53
"""The error, relative to the radius. Centring costs under 10 roundings, and a frame under 40."""
_UNDERFLOW = 2.0**-400
_EXPONENT_STEP = 128
"""Coarse, so that nearly all sets share the unit 1."""
_EXPONENT_OF_ZERO = -8192
"""Below that of any difference between two coordinates."""


@dataclass(frozen=True, eq=False)
class Cloud:
    """At least one point. Row i is `centre + unit · points[i]`, to within `unit · error`."""

    points: Floats
    centre: Rationals
    exponent: int
    exact: Callable[[Indexes], Rationals]
    kinds: Indexes
    """Each point's index into `labels`."""
    labels: tuple[str | None, ...]
    reading_error: float = 0.0

    @classmethod
    def of_points(cls, table: PointArray) -> "Cloud":
        return cls.of_each([table])[0]

    @classmethod
    def of_each(cls, tables: Sequence[PointArray]) -> list["Cloud"]:
        """For tables whose rows have one shape and type. Each gives what it would give alone."""
        rows = stacked([table.rows for table in tables])
        offsets, exponent = _by_common_denominator(rows), 0
        if offsets is None:
            if len(tables) > 1:
                return list(map(cls.of_points, tables))
            offsets, exponent = _by_rationals(tables[0])
        points, means = _centred(offsets)
        firsts = rows[:, 0].astype(object)
        centres = ratios(firsts[:, 1::2], firsts[:, 2::2]) + rationals(means) * _unit(exponent)
        kinds = rows[:, :, 0].astype(np.intp)
        # Copies, so that a cloud which is kept does not keep the others' points.
        own = np.array if len(tables) > 1 else np.asarray
        clouds = [
            cls(own(points[k]), own(centres[k]), exponent, table.exact, own(kinds[k]), table.labels)
            for k, table in enumerate(tables)
        ]
        if len(tables) > 1:
            _cache_radii(clouds, lengths(points), kinds)
        return clouds

    @classmethod
    def of_array(cls, array: NDArray[Any], tolerance: Rational) -> "Cloud | None":
        """None where the floats are too coarse to stand in for the decimals that they print."""
        floats = array.astype(np.float64, copy=False)
        largest = float(np.abs(floats).max())
        if not largest < 2.0**53:
            return None
        points, mean = _centred(floats - floats[0])
        error = 2 * float(np.spacing(array.dtype.type(largest))) if array.dtype.kind == "f" else 0.0
        size = float(np.abs(points).max())
        if size < 2.0**-60 or error > max(_ROUNDING * size, tolerance / 256):
            return None

        def exact(indexes: Indexes) -> Rationals:
            return np.array([[mpq(str(x)) for x in row] for row in array[indexes]], dtype=object)

        centre = rationals(floats[0]) + rationals(mean)
        return cls(points, centre, 0, exact, np.zeros(len(array), np.intp), (None,), error)

    @classmethod
    def of_offsets(cls, origin: Point, offsets: Floats, weights: Floats) -> "Cloud":
        """For a picture: the floats are taken as exact, and the weights only place the centre."""
        mean = weights @ offsets / weights.sum()
        centre, points = np.array(list(map(mpq, origin))) + rationals(mean), offsets - mean
        kinds = np.zeros(len(points), np.intp)
        return cls(points, centre, 0, _as_exact(points, centre, 0), kinds, (None,))

    def __len__(self) -> int:
        return len(self.points)

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def unit(self) -> Rational:
        return _unit(self.exponent)

    @cached_property
    def radii(self) -> Floats:
        return lengths(self.points)

    @cached_property
    def radius(self) -> float:
        return float(self.radii.max())

    @property
    def exact_radius(self) -> Rational:
        """`radius` as a rational, and in the caller's unit."""
        return exactly(self.radius) * self.unit

    def within(self, distance: Rational) -> float:
        """The distance in the cloud's unit, cut down where it is far wider than the cloud."""
        return float(min(distance / self.unit, exactly(4 * self.radius)))

    @property
    def error(self) -> float:
        """Covers the centroid's error too, and that of turning a point and measuring from it."""
        return _ROUNDING * self.radius + self.reading_error + _UNDERFLOW

    @cached_property
    def census(self) -> dict[str | None, int]:
        if len(self.labels) == 1:
            return {self.labels[0]: len(self.points)}
        return dict(zip(self.labels, np.bincount(self.kinds).tolist(), strict=True))

    @cached_property
    def sorted_radii(self) -> Floats:
        """By label, and then by size."""
        if len(self.labels) == 1:
            return np.sort(self.radii)
        return self.radii[np.lexsort((self.radii, self.kinds))]

    @cached_property
    def sites(self) -> "Sites":
        # This brings in SciPy, which drawing a cloud does not need.
        from congruo.tolerance.sites import Sites

        return Sites(self.points, self.kinds)

    def in_unit(self, exponent: int) -> "Cloud":
        """The same set, measured in a unit that is no smaller."""
        if exponent == self.exponent:
            return self
        shift = self.exponent - exponent
        points, error = np.ldexp(self.points, shift), math.ldexp(self.reading_error, shift)
        return replace(self, points=points, exponent=exponent, reading_error=error)

    def rounded(self) -> "Cloud":
        """With its floats taken as exact, so that it does not hold on to the true numbers."""
        return replace(self, exact=_as_exact(self.points, self.centre, self.exponent))

    def moved(self, motion: Motion, onto: "Cloud", backwards: bool = False) -> Floats:
        """Its points after the motion or its inverse, from the other's centre and in its unit."""
        matrix, shift = as_arrays(motion)
        if backwards:
            matrix = matrix.T / (matrix[0] @ matrix[0])
            shift = -matrix @ shift
        start = (matrix @ self.centre + shift - onto.centre) / onto.unit
        turned = self.points @ (matrix.T * (self.unit / onto.unit if self.radius else 0)).astype(
            float
        )
        return np.asarray(turned + start.astype(float))

    def resized(self, factor: Rational | Rationals) -> "Cloud":
        """Under a factor above 0, or a matrix that is one times a rotation."""
        is_matrix = isinstance(factor, np.ndarray)
        turned, size = (factor.T, np.abs(factor).max()) if is_matrix else (factor, factor)
        exponent = _exponent_of(size * self.exact_radius) if self.radius else None
        change = turned * (0 if exponent is None else self.unit / _unit(exponent))
        floats = change.astype(np.float64) if is_matrix else float(change)
        return replace(
            self,
            points=np.dot(self.points, floats),
            centre=np.dot(self.centre, turned),
            exponent=self.exponent if exponent is None else exponent,
            exact=lambda indexes: np.dot(self.exact(indexes), turned),
            reading_error=self.reading_error and 2 * self.reading_error * np.abs(floats).max(),
        )

    def subset(self, rows: Indexes) -> "Cloud":
        """It keeps the centre of the whole cloud, and so needs that cloud's `Pair.slack`."""
        return replace(
            self,
            points=self.points[rows],
            kinds=self.kinds[rows],
            exact=lambda indexes: self.exact(rows[indexes]),
        )

    def mirrored(self) -> "Cloud":
        """With its last coordinate negated."""
        signs = np.array([1] * (self.dimension - 1) + [-1])
        return replace(
            self,
            points=self.points * signs,
            centre=self.centre * signs,
            exact=lambda indexes: self.exact(indexes) * signs,
        )


@cache
def _unit(exponent: int) -> Rational:
    return mpq(2) ** exponent


def _as_exact(points: Floats, centre: Rationals, exponent: int) -> Callable[[Indexes], Rationals]:
    return lambda indexes: centre + rationals(points[indexes]) * _unit(exponent)


def _cache_radii(clouds: list[Cloud], radii: Floats, kinds: Indexes) -> None:
    """Fills in the cached properties, which would otherwise take several NumPy calls a set."""
    ordered = np.take_along_axis(radii, np.lexsort((radii, kinds)), axis=1)
    for cloud, own, radius, in_order in zip(
        clouds, radii, radii.max(axis=1).tolist(), ordered, strict=True
    ):
        vars(cloud).update(radii=own.copy(), radius=radius, sorted_radii=in_order.copy())


def _by_common_denominator(rows: NDArray[Any]) -> Floats | None:
    """Each set's offsets from its first point, if floats hold every numerator exactly."""
    if rows.dtype == object:
        return None
    numerators, denominators, common = rows[..., 1::2], rows[..., 2::2], 1
    while (remainders := common % denominators).any():
        common = math.lcm(common, int(denominators[remainders > 0].max()))
        if common >= 2**52:
            return None
    whole = numerators.astype(np.float64) * (common // denominators)
    offsets: Floats = (whole - whole[:, :1]) / common
    return offsets if np.abs(whole).max() < 2**52 and offsets.any(axis=(1, 2)).all() else None


def _by_rationals(table: PointArray) -> tuple[Floats, int]:
    """As `_by_common_denominator`, for any one set. It also gives the exponent of their unit."""
    everything = np.arange(len(table.rows))
    first = table.exact(everything[:1])[0]
    parts = [
        _scaled(table.exact(everything[start : start + CHUNK]) - first)
        for start in range(0, len(everything), CHUNK)
    ]
    exponent = max(own for _, own in parts)
    return np.concatenate([np.ldexp(x, own - exponent) for x, own in parts])[None], exponent


def _scaled(offsets: Rationals) -> tuple[Floats, int]:
    if not (largest := np.abs(offsets).max()):
        return np.zeros(offsets.shape), _EXPONENT_OF_ZERO
    exponent = _exponent_of(largest)
    return (offsets / mpq(2) ** exponent if exponent else offsets).astype(np.float64), exponent


def _exponent_of(size: Rational) -> int:
    bits: int = size.numerator.bit_length() - size.denominator.bit_length()
    return round(bits / _EXPONENT_STEP) * _EXPONENT_STEP


def _centred(offsets: Floats) -> tuple[Floats, Floats]:
    """One set, or a stack of them."""
    *sets, count, dimension = offsets.shape
    columns = offsets.swapaxes(-1, -2).reshape(-1, count)
    sums = [math.fsum(np.ascontiguousarray(column).data) for column in columns]
    means = np.array(sums).reshape(*sets, dimension) / count
    return offsets - means[..., None, :], means
