"""After a "no": is one set a scaled copy of the other, as when their units differ?

This measures in floats, and only adds to the reason. No verdict rests on it.
"""

import math
from array import array
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, repeat
from operator import mul, sub

from congruo.points import batch as batches
from congruo.points.batch import Batch
from congruo.protocol import census, driver
from congruo.protocol.driver import LocalSet
from congruo.protocol.outcomes import Outcome, Verdict
from congruo.protocol.passes import Algorithm, Reading

_UNITS = {
    25.4: "inches and millimetres",
    2.54: "inches and centimetres",
    10: "centimetres and millimetres, or nanometres and ångströms",
    100: "metres and centimetres",
    1000: "metres and millimetres",
    12: "feet and inches",
    304.8: "feet and millimetres",
    1 / 0.3048: "metres and feet",
    1 / 0.0254: "metres and inches, or millimetres and mils",
    1 / 0.529177211: "ångströms and bohrs",
}
# How closely the shapes must agree, and how far their sizes must differ, each as a share.
_AGREEMENT, _LEAST_DIFFERENCE = 2e-3, 5e-3
_LARGEST_BITS = 100


def explained(verdict: Verdict, a: LocalSet, b: LocalSet) -> Verdict:
    """The verdict, with the ratio in its reason if there is one. Reads each set at most twice."""
    if verdict.reason == census.UNMATCHED:
        # Their sizes agree, so a label is the likelier cause.
        ours, theirs = census.Census(), census.Census()
        driver.run(_one_pass([Reading(a, ours), Reading(b, theirs)]))
        found = ours.counts and theirs.counts and census.difference(ours.counts, theirs.counts)
        return replace(verdict, reason=found) if found else verdict
    if verdict.congruent is not False or verdict.try_reflect or not (ratio := ratio_of(a, b)):
        return verdict
    factor = max(ratio, 1 / ratio)
    size = f"{ratio:.4g}" if ratio > 1 else f"{ratio:.4g} (1/{factor:.4g})"
    words = f"the second looks like a scaled copy of the first, {size} times its size"
    for known, units in _UNITS.items():
        if math.isclose(factor, known, rel_tol=_AGREEMENT):
            words += f", so their units may be {units}"
    return replace(verdict, reason=f"{verdict.reason}; {words}")


def ratio_of(a: LocalSet, b: LocalSet) -> float | None:
    """The size of b over that of a, if their moments say that they differ only in size."""
    if a.count != b.count or a.count < 2 or a.dimension != b.dimension:
        return None
    if max(each.sums.heights.magnitude_bits for each in (a, b)) > _LARGEST_BITS:
        return None
    ours, theirs = _Moments(a.dimension), _Moments(b.dimension)
    driver.run(_one_pass([Reading(a, ours), Reading(b, theirs)]))
    if min(ours.spread, theirs.spread) < 2.0**-_LARGEST_BITS:
        return None
    ratio = theirs.spread / ours.spread
    if abs(ratio - 1) < _LEAST_DIFFERENCE or not _agree(ours.shape(), theirs.shape()):
        return None
    near, far = _Radii(ours), _Radii(theirs)
    driver.run(_one_pass([Reading(a, near), Reading(b, far)]))
    return ratio if _agree(near.means, far.means) else None


def _agree(ours: Sequence[float], theirs: Sequence[float]) -> bool:
    pairs = zip(ours, theirs, strict=True)
    return all(math.isclose(x, y, rel_tol=_AGREEMENT, abs_tol=1e-5) for x, y in pairs)


def _one_pass(readings: list[Reading]) -> Algorithm[Outcome]:
    yield readings
    return Outcome()


def _floats(batch: Batch) -> tuple[list[Sequence[float]], Sequence[float]]:
    """A column for each axis, and the weights."""
    if isinstance(batch, list) or batch.has_deletes or batch.total_weight != len(batch):
        points, weights, _ = zip(*batches.entries(batch), strict=True)
        return [list(map(float, axis)) for axis in zip(*points, strict=True)], weights
    flat = array("d", batch.floats())
    return [flat[axis :: batch.dimension] for axis in range(batch.dimension)], [1] * len(batch)


class _Moments:
    """Sums of the points and of their products, about the first point so that little cancels."""

    def __init__(self, dimension: int) -> None:
        self.count = 0.0
        self._first: list[float] = []
        self._sums = [0.0] * dimension
        self._products = dict.fromkeys(combinations_with_replacement(range(dimension), 2), 0.0)

    def absorb(self, batch: Batch) -> None:
        columns, weights = _floats(batch)
        self._first = self._first or [column[0] for column in columns]
        columns = [list(map(sub, c, repeat(x))) for c, x in zip(columns, self._first, strict=True)]
        weighted = [list(map(mul, column, weights)) for column in columns]
        self.count += sum(weights)
        self._sums = [so_far + sum(new) for so_far, new in zip(self._sums, weighted, strict=True)]
        for i, j in self._products:
            self._products[i, j] += sum(map(mul, weighted[i], columns[j]))

    @property
    def centroid(self) -> list[float]:
        return [x + total / self.count for x, total in zip(self._first, self._sums, strict=True)]

    @property
    def spread(self) -> float:
        """The root mean square of the distances from the centroid."""
        return math.sqrt(max(0, sum(self._covariance(i, i) for i in range(len(self._sums)))))

    def shape(self) -> list[float]:
        """The traces of the covariance's square and cube, at spread 1. They fix its eigenvalues."""
        axes = range(len(self._sums))
        c = [[self._covariance(i, j) / self.spread**2 for j in axes] for i in axes]
        return [
            1 - sum(c[i][j] * c[j][i] for i in axes for j in axes),
            sum(c[i][j] * c[j][k] * c[k][i] for i in axes for j in axes for k in axes),
        ]

    def _covariance(self, i: int, j: int) -> float:
        means = self._sums[i] / self.count, self._sums[j] / self.count
        return self._products[min(i, j), max(i, j)] / self.count - means[0] * means[1]


class _Radii:
    """The means of some powers of the distances from the centroid, at spread 1."""

    _POWERS = (1, 3, 4)

    def __init__(self, moments: _Moments) -> None:
        self._centroid, self._spread, self._count = moments.centroid, moments.spread, moments.count
        self.means = [0.0] * len(self._POWERS)

    def absorb(self, batch: Batch) -> None:
        columns, weights = _floats(batch)
        points = zip(*columns, strict=True)
        radii = [math.dist(point, self._centroid) / self._spread for point in points]
        for index, power in enumerate(self._POWERS):
            total = sum(map(mul, map(math.pow, radii, repeat(power)), weights))
            self.means[index] += total / self._count
