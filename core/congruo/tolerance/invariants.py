"""Cheap proofs that no motion comes within T.

A motion that brings every point within T of its partner brings the centroids within T too. So
partners' distances from their centroids differ by at most 2T, and by at most T in the root mean
square. Pairing the radii in sorted order can only make either difference smaller.
"""

import math

import numpy as np

from congruo.protocol import census
from congruo.tolerance.pair import Pair


def obstacle(pair: Pair) -> str | None:
    """Why two sets of one size cannot match, if that is plain."""
    if differing := census.difference(pair.a.census, pair.b.census):
        return differing
    largest, typical = _radius_gaps(pair)
    if largest > 2 * pair.limit + pair.slack:
        return (
            f"their sorted radii, from the centroid, differ by {pair.spell(largest)}, "
            "which is more than twice the tolerance"
        )
    if typical > pair.limit + pair.slack:
        return (
            f"their sorted radii, from the centroid, differ by {pair.spell(typical)} in the root "
            "mean square, which is more than the tolerance"
        )
    return None


def least_residual(pair: Pair) -> float:
    """No motion does better, for sets with the same labels."""
    largest, typical = _radius_gaps(pair)
    return max(largest / 2, typical) - pair.slack


def _radius_gaps(pair: Pair) -> tuple[float, float]:
    gaps = np.abs(pair.a.sorted_radii - pair.b.sorted_radii)
    # Millions of terms may each add a rounding to the sum.
    return float(gaps.max()), math.sqrt(gaps @ gaps / len(gaps)) * (1 - 1e-9)
