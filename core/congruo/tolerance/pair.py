"""Two clouds and a tolerance, in one unit."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal
from typing import TypeAlias

from gmpy2 import mpq

from congruo.tolerance.arrays import Indexes, Rational, exactly
from congruo.tolerance.cloud import Cloud

Test: TypeAlias = Callable[[Indexes], bool | None]
"""Whether a matching that fits the points will do, or None if that could not be decided."""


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

    def spell(self, length: float) -> str:
        """A length in the clouds' unit, for a message."""
        return spell(mpq(length) * self.a.unit)


def spell(length: Rational) -> str:
    """Four digits, whatever the size."""
    context = Context(prec=4)
    short = context.divide(Decimal(int(length.numerator)), Decimal(int(length.denominator)))
    return f"{float(short):.4g}" if abs(short.adjusted()) < 300 else f"{short.normalize(context):g}"
