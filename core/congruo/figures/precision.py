"""A file's own precision, as a tolerance.

Let u be the step between its numbers. Two copies in d dimensions then differ by up to u√d, and a
"yes" is promised within T/4, so T = 4u√d. Short numbers may be exact, so u is at most 0.001, and T
at most 1% of the set's radius.
"""

import math
from decimal import ROUND_DOWN, ROUND_UP, Context
from functools import lru_cache

import numpy as np
from gmpy2 import mpq

from congruo.sources.details import COARSEST_STEP, Details
from congruo.sources.digits import SINGLE_DIGITS, Digits, single_step
from congruo.tolerance.arrays import Floats, Rational
from congruo.tolerance.cloud import Cloud

_OF_RADIUS = 0.01
_LARGEST = 2**100
_SAMPLE_POINTS = 512
_BITS_OF_EVIDENCE = 16


def tolerance(cloud: Cloud, step: float, coarsest: float = COARSEST_STEP) -> Rational:
    """The T for numbers that are a step apart. It has two digits, since people read it."""
    wanted = _two_digits(4 * min(step, coarsest) * math.sqrt(cloud.dimension), ROUND_UP)
    if cloud.exponent:
        return mpq(0)
    most = _OF_RADIUS * cloud.radius
    return wanted if wanted <= most else _two_digits(most, ROUND_DOWN)


def resized(tolerance: Rational, ratio: Rational) -> Rational:
    """The tolerance of a copy that is `ratio` times as large."""
    return _two_digits(float(min(tolerance * ratio, _LARGEST)), ROUND_UP)


def own_tolerance(cloud: Cloud, details: Details, is_mesh: bool) -> Rational:
    if details.step is not None:
        return tolerance(cloud, details.step, math.inf)
    return tolerance(cloud, step_of(cloud, details, is_mesh))


def step_of(cloud: Cloud, details: Details, is_mesh: bool) -> float:
    """The set's u, or 0 if it is too large or too small for floats."""
    if cloud.exponent or max(map(abs, cloud.centre)) > _LARGEST:
        return 0.0
    largest = float(np.abs(cloud.points + cloud.centre.astype(np.float64)).max())
    digits = details.digits or Digits()
    if digits.float_bytes == 4 or (details.is_rounded and digits and not is_mesh):
        return digits.step(largest)
    rows = np.arange(0, len(cloud), len(cloud) // _SAMPLE_POINTS + 1)
    sample = cloud.exact(rows).astype(np.float64).ravel()
    step = digits.step(largest)
    if not is_mesh:
        # Most of a large table goes to the kernel unseen, and an array has no numerals.
        printed = Digits()
        printed.see(repr(each).removesuffix(".0") for each in sample.tolist())
        return min(step, printed.step(largest))
    is_short = (digits.significant or math.inf) <= SINGLE_DIGITS
    if step < single_step(largest) and (is_short or _were_singles(sample, step)):
        return single_step(largest)
    return step


def _were_singles(values: Floats, step: float) -> bool:
    """Modellers hold 32-bit floats, and often print more digits than those have.

    Then every value lies at such a float, which would be a rare chance otherwise.
    """
    values = np.unique(np.abs(values))
    singles = values.astype(np.float32)
    if (np.abs(singles - values) > 0.501 * step).any():
        return False
    # A round number is such a float too, and shows nothing.
    telling = singles[(singles.view(np.uint32) % 16 > 0) & (values % 1 > 0)]
    return bool(np.log2(np.maximum(np.spacing(telling) / step, 1)).sum() >= _BITS_OF_EVIDENCE)


@lru_cache(maxsize=256)
def _two_digits(number: float, rounding: str) -> Rational:
    return mpq(*Context(2, rounding).create_decimal_from_float(number).as_integer_ratio())
