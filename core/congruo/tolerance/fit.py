"""The motion that brings matched points closest.

Least squares can leave one far point well outside T. Lawson's method then multiplies each pair's
weight by its distance and fits again, which tends to the least largest distance. Every weighted
root mean square on the way is a lower bound on that, so it also tells when to give up.
"""

import math
from typing import NamedTuple

import numpy as np

from congruo.tolerance.arrays import Floats, Indexes, lengths
from congruo.tolerance.budget import CALL, Budget

_ROUNDS = 12
_STEPS = 60
_NEWCOMERS = 16
_CANCELLATION = 2.0**-40
"""Far more than the rounding of a small set's sums of squares, relative to their size."""


class Fit(NamedTuple):
    rotation: Floats
    shift: Floats
    largest: float

    def moved(self, points: Floats) -> Floats:
        return points @ self.rotation.T + self.shift


class Core(NamedTuple):
    """Pairs whose weighted root mean square seems to exceed the limit, whatever the motion."""

    pairs: Indexes
    weights: Floats


def least_squares(a: Floats, b: Floats, weights: Floats | None = None) -> tuple[Fit, Floats]:
    """The best proper motion for weights that add up to 1, and each pair's distance under it."""
    if weights is None:
        weights = np.full(len(a), 1 / len(a))
    rotation, shift, distances = fitted(a, b, weights)
    return Fit(rotation, shift, float(distances.max())), distances


def least_squares_of_each(a: Floats, b: Floats) -> list[Fit]:
    """For stacks of sets, with equal weights."""
    rotations, shifts, distances = fitted(a, b, np.full(a.shape[1], 1 / a.shape[1]))
    return list(map(Fit, rotations, shifts, distances.max(axis=1).tolist()))


def least_largest(
    a: Floats, b: Floats, limit: float, slack: float, budget: Budget
) -> tuple[Fit, Core | None]:
    """The best motion found before one came within the limit, or a core showed that none will."""
    budget.spend(len(a) // 4)
    best, distances = least_squares(a, b)
    goal = max(limit - 2 * slack, slack)
    # Only a few pairs decide, so the weights live on those that have been among the worst.
    pairs, weights = np.empty(0, dtype=np.intp), np.empty(0)
    for _ in range(_ROUNDS):
        if best.largest <= goal:
            break
        budget.spend(len(a) // 4 + _STEPS * CALL)
        worst = np.argpartition(-distances, min(_NEWCOMERS, len(a)) - 1)[:_NEWCOMERS]
        newcomers = np.setdiff1d(worst, pairs)
        pairs = np.concatenate([pairs, newcomers])
        weights = np.concatenate([weights + 1e-6, np.full(len(newcomers), 1 / len(pairs))])
        fit, weights, bound = _lawson(a[pairs], b[pairs], weights, goal, limit + slack)
        distances = lengths(b - fit.moved(a))
        if distances.max() < best.largest:
            best = fit._replace(largest=float(distances.max()))
        if bound > limit + slack:
            return best, Core(pairs, weights)
    return best, None


def _lawson(
    a: Floats, b: Floats, weights: Floats, goal: float, hopeless: float
) -> tuple[Fit, Floats, float]:
    """The best fit on the way, the last weights, and the last lower bound."""
    fits = []
    for _ in range(_STEPS):
        weights = weights / weights.sum()
        fit, distances = least_squares(a, b, weights)
        fits.append(fit)
        bound = math.sqrt(weights @ distances**2)
        if bound > hopeless or fit.largest <= max(min(goal, 1.1 * bound), 0.5 * goal):
            break
        weights = weights * (distances / fit.largest + 1e-9)
    return min(fits, key=lambda fit: fit.largest), weights, bound


def fitted(a: Floats, b: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The rotation, shift and distances, for one pair of sets or a stack of them."""
    rotation = _rotation(_centred(a, weights) * weights[..., None], _centred(b, weights))
    gaps = b - a @ rotation.swapaxes(-1, -2)
    shift = _mean(gaps, weights)
    return rotation, shift, lengths(gaps - shift[..., None, :])


def least_mean_squares(a: Floats, b: Floats, weights: Floats) -> Floats:
    """For stacks of sets: no proper motion has a smaller weighted mean of squared distances."""
    sizes = ((a * a + b * b).sum(axis=2) * weights).sum(axis=1)
    a, b = _centred(a, weights), _centred(b, weights)
    m = (a * weights[..., None]).swapaxes(1, 2) @ b
    if a.shape[2] == 2:
        overlaps = np.hypot(m[:, 0, 0] + m[:, 1, 1], m[:, 0, 1] - m[:, 1, 0])
    else:
        first, second, third = np.linalg.svd(m, compute_uv=False).T
        overlaps = first + second + np.where(np.linalg.det(m) < 0, -third, third)
    spreads = ((a * a + b * b).sum(axis=2) * weights).sum(axis=1)
    least: Floats = spreads - 2 * overlaps - _CANCELLATION * sizes
    return least


def _mean(points: Floats, weights: Floats) -> Floats:
    return weights @ points if weights.ndim == 1 else (weights[:, None] @ points)[:, 0]


def _centred(points: Floats, weights: Floats) -> Floats:
    return points - _mean(points, weights)[..., None, :]


def _rotation(a: Floats, b: Floats) -> Floats:
    """The rotation R with the greatest Σ b·Ra."""
    if a.shape[-1] == 2:
        return _plane_rotation(a, b)
    left, _, right = np.linalg.svd(b.swapaxes(-1, -2) @ a)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    # In a long, thin set the squares of the length swamp those of the width, so the spin about
    # the long axis is found again from the widths alone.
    spin = _plane_rotation(a @ right[..., 1:, :].swapaxes(-1, -2), b @ left[..., 1:])
    left[..., 1:] = left[..., 1:] @ spin
    rotation: Floats = left @ right
    return rotation


def _plane_rotation(a: Floats, b: Floats) -> Floats:
    products, rotations = a.swapaxes(-1, -2) @ b, list[float]()
    for (xx, xy), (yx, yy) in products.reshape(-1, 2, 2).tolist():
        angle = math.atan2(xy - yx, xx + yy)
        cosine, sine = math.cos(angle), math.sin(angle)
        rotations += (cosine, -sine, sine, cosine)
    return np.array(rotations).reshape(products.shape)
