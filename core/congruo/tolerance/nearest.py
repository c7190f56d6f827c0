"""Finds the closest motion. A comparison's has shorter numbers, and may be twice as far off."""

import math
from collections.abc import Mapping

import numpy as np

from congruo.protocol.outcomes import Verdict
from congruo.tolerance.arrays import Floats, Indexes, Rational
from congruo.tolerance.budget import AMPLE_WORK, Budget
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import decide, yes
from congruo.tolerance.fit import Fit, least_squares
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Guess, Match, Prover
from congruo.tolerance.shape import unpacked_clouds

_STEPS = 40
_CLOSE_ENOUGH = 1.01


def nearest_to_each(
    packed: Mapping[str, bytes], own: bytes, tolerance: Rational, reflect: bool
) -> dict[str, Verdict]:
    """For sets as `shape.py` packs them. Each motion takes one of the others onto `own`."""
    clouds = unpacked_clouds([own, *packed.values()])
    return {
        k: _nearest(clouds[each], clouds[own], tolerance, reflect) for k, each in packed.items()
    }


def _nearest(a: Cloud, b: Cloud, tolerance: Rational, reflect: bool) -> Verdict:
    verdict, matching = decide(a, b, tolerance, reflect)
    if not (verdict.motion and verdict.residual) or matching is None:
        return verdict
    reflected = verdict.motion.reflected
    match = best_match(Pair.of(a, b, tolerance).in_hand(reflected), matching)
    return yes(match, reflected) if match and match.residual < verdict.residual else verdict


def best_match(pair: Pair, matching: Indexes) -> Match | None:
    guess = Guess(pair, matching, _best_fit(pair.a.points, pair.b.points[matching], pair.slack))
    return Prover([guess], Budget(AMPLE_WORK), closely=True).matches()[0]


def _best_fit(a: Floats, b: Floats, slack: float) -> Fit:
    """Reweights by Lawson's method, until the largest distance is close to its lower bound."""
    weights, fits = np.full(len(a), 1 / len(a)), []
    for _ in range(_STEPS):
        fit, distances = least_squares(a, b, weights)
        fits.append(fit)
        if fit.largest <= _CLOSE_ENOUGH * math.sqrt(weights @ distances**2) + slack:
            break
        weights = weights * (distances / fit.largest + 1e-9)
        weights /= weights.sum()
    return min(fits, key=lambda fit: fit.largest)
