"""Two clouds and a tolerance, in one unit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from typing import TypeAlias

import numpy as np
from gmpy2 import mpq

from congruo.tolerance.arrays import Indexes, Rational, Rationals, exactly
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.fit import Fit

Test: TypeAlias = Callable[[Indexes], bool | None]
"""Whether a matching that fits the points will do, or None if that could not be decided."""

_FAR_OFF = 2**90
"""Beyond any two points of a cloud, and well within the gap that `Sites` puts between labels."""


def any_matching(_: Indexes) -> bool:
    return True


@dataclass(frozen=True, slots=True)
class Pair:
    a: Cloud
    b: Cloud
    tolerance: Rational
    """Exact, and in the caller's unit."""
    limit: float
    """The tolerance in the clouds' unit, or less where that is enough for any matching."""
    slack: float
    """More than the error of any distance that floats give between points of the two."""
    accepts: Test = any_matching

    @classmethod
    def of(cls, a: Cloud, b: Cloud, tolerance: Rational, accepts: Test = any_matching) -> "Pair":
        exponent = max(a.exponent, b.exponent)
        a, b = a.in_unit(exponent), b.in_unit(exponent)
        error = a.error + b.error
        limit = float(min(tolerance / a.unit, exactly(4 * (a.radius + b.radius + error))))
        return cls(a, b, tolerance, limit, error + limit * 2.0**-45, accepts)

    def in_hand(self, reflected: bool) -> "Pair":
        """The pair with A's mirror image in place of A, or else as it is."""
        return replace(self, a=self.a.mirrored()) if reflected else self

    def in_floats(self, matrix: Rationals, translation: Rationals) -> Fit:
        """An exact motion of the sets, as one from the points of cloud A to those of cloud B."""
        shift = (matrix @ self.a.centre + translation - self.b.centre) / self.a.unit
        shift = np.clip(shift, -_FAR_OFF, _FAR_OFF)
        return Fit(matrix.astype(np.float64), shift.astype(np.float64), math.inf)

    def spell(self, length: float) -> str:
        """A length in the clouds' unit, for a message."""
        return spell(mpq(length) * self.a.unit)


def spell(length: Rational) -> str:
    """Four digits, whatever the size."""
    context = Context(prec=4)
    short = context.divide(Decimal(int(length.numerator)), Decimal(int(length.denominator)))
    return f"{float(short):.4g}" if abs(short.adjusted()) < 300 else f"{short.normalize(context):g}"
