"""After a "no": is one set a scaled copy of the other, as when their units differ?

This measures in floats, and only adds to the reason. No verdict rests on it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import repeat
from operator import mul

from congruo.errors import Argument
from congruo.points.batch import Batch
from congruo.protocol import census, driver
from congruo.protocol.driver import LocalSet
from congruo.protocol.floats import Spread, spreads
from congruo.protocol.outcomes import Verdict
from congruo.protocol.passes import Reading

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


def explained(
    verdict: Verdict,
    a: LocalSet,
    b: LocalSet,
    *,
    spell: Callable[[Argument], str] = Argument.as_keyword,
) -> Verdict:
    """The verdict, with the ratio in its reason if there is one. Reads each set at most twice."""
    if verdict.reason == census.UNMATCHED:
        # Their sizes agree, so a label is the likelier cause.
        ours, theirs = census.Census(), census.Census()
        driver.read_once([Reading(a, ours), Reading(b, theirs)])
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
    advice = f"{spell(Argument('scale', True))} allows another size"
    return replace(verdict, reason=f"{verdict.reason}; {words}; {advice}", try_diff=None)


def ratio_of(a: LocalSet, b: LocalSet) -> float | None:
    """The size of b over that of a, if their moments say that they differ only in size."""
    if a.count != b.count or a.count < 2 or a.dimension != b.dimension:
        return None
    if max(each.sums.heights.magnitude_bits for each in (a, b)) > _LARGEST_BITS:
        return None
    ours, theirs = spreads(a, b)
    if min(ours.size, theirs.size) < 2.0**-_LARGEST_BITS:
        return None
    ratio = theirs.size / ours.size
    if abs(ratio - 1) < _LEAST_DIFFERENCE or not _agree(_shape(ours), _shape(theirs)):
        return None
    near, far = _Radii(ours), _Radii(theirs)
    driver.read_once([Reading(a, near), Reading(b, far)])
    return ratio if _agree(near.means, far.means) else None


def _agree(ours: Sequence[float], theirs: Sequence[float]) -> bool:
    pairs = zip(ours, theirs, strict=True)
    return all(math.isclose(x, y, rel_tol=_AGREEMENT, abs_tol=1e-5) for x, y in pairs)


def _shape(spread: Spread) -> list[float]:
    """The traces of the covariance's square and cube, at size 1. They fix its eigenvalues."""
    c = [[entry / spread.size**2 for entry in row] for row in spread.covariance]
    axes = range(len(c))
    return [
        1 - sum(c[i][j] * c[j][i] for i in axes for j in axes),
        sum(c[i][j] * c[j][k] * c[k][i] for i in axes for j in axes for k in axes),
    ]


class _Radii:
    """The means of some powers of the distances from the centroid, at size 1."""

    _POWERS = (1, 3, 4)

    def __init__(self, spread: Spread) -> None:
        self._spread = spread
        self.means = [0.0] * len(self._POWERS)

    def absorb(self, batch: Batch) -> None:
        columns, weights = self._spread.offsets.of(batch)
        centroid, size = self._spread.centroid, self._spread.size
        points = zip(*columns, strict=True)
        radii = [math.dist(point, centroid) / size for point in points]
        for index, power in enumerate(self._POWERS):
            total = sum(map(mul, map(math.pow, radii, repeat(power)), weights))
            self.means[index] += total / self._spread.count
