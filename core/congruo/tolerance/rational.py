"""Exactly rigid motions, with numbers as short as the data allow.

Any quaternion of integers gives a rational rotation, so rounding a rotation's quaternion keeps it
exactly orthogonal. Where the data are exact, reflections build the very rotation from the points.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from gmpy2 import mpq

from congruo.tolerance.arrays import Floats, Rational, Rationals, rationals, ratios

_SMALL_SCALES = np.arange(1.0, 257.0)
_HALF = mpq(1, 2)


@cache
def identity(dimension: int) -> Rationals:
    matrix: Rationals = rationals(np.eye(dimension))
    matrix.flags.writeable = False
    return matrix


def rotations_near(rotations: Sequence[Floats], angles: Floats) -> Rationals:
    """For each, a plain rotation within about that angle of it."""
    quaternions, errors = list(map(quaternion_of, rotations)), np.maximum(angles, 2.0**-56) / 2
    scales = _small_scales(np.array(quaternions), errors)
    integers = list(map(_integers_along, quaternions, errors.tolist(), scales))
    w, x, y, z = np.array(integers, dtype=object).T
    ww, xx, yy, zz = w * w, x * x, y * y, z * z
    rows = [
        [ww + xx - yy - zz, 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), ww - xx + yy - zz, 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), ww - xx - yy + zz],
    ]
    size = len(rotations[0])
    matrices: Rationals = ratios(np.array(rows)[:size, :size], ww + xx + yy + zz)
    return matrices.transpose(2, 0, 1)


def rotation_taking(ours: Rationals, theirs: Rationals) -> Rationals | None:
    """The rotation that takes one vector (in 3D, two) exactly onto others, if there is one."""
    if (ours @ ours.T != theirs @ theirs.T).any():
        return None
    matrix, is_proper = identity(ours.shape[1]), True
    for vector, target in zip(ours, theirs, strict=True):
        if any(normal := matrix @ vector - target):
            matrix, is_proper = _reflected(matrix, normal), not is_proper
    return matrix if is_proper else _reflected(matrix, _normal_to(theirs))


def number_near(value: Rational, share: float) -> Rational:
    """A fraction of few digits, within that share of a value that is above 0."""
    if value < 1:
        return 1 / number_near(1 / value, share / 2)
    power = mpq(10) ** max(0, int(value.numerator // value.denominator).bit_length() * 3 // 10 - 15)
    ratio = float(value / power)
    denominator = _denominator_near(ratio, ratio * share)
    return round(mpq(ratio) * denominator) * power / denominator


def _decimal_near(value: Rational, room: Rational) -> Rational:
    if abs(value) <= room:
        return mpq(0)
    bits = room.numerator.bit_length() - room.denominator.bit_length()
    step = mpq(10) ** (math.ceil(bits * math.log10(2)) + 1)
    while abs((rounded := (value / step + _HALF) // 1 * step) - value) > room:
        step /= 10
    return rounded


decimals_near = np.frompyfunc(_decimal_near, 2, 1)
"""For each value, the decimal of fewest digits within so much room of it."""


def quaternion_of(rotation: Floats) -> list[float]:
    """Scaled so that its largest part is 1."""
    rows = rotation.tolist()
    if len(rows) == 2:
        rows = [[*rows[0], 0.0], [*rows[1], 0.0], [0.0, 0.0, 1.0]]
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rows
    multiples = [
        [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
        [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
        [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
        [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
    ]
    best = max(range(4), key=lambda k: multiples[k][k])
    return [part / multiples[best][best] for part in multiples[best]]


def _small_scales(quaternions: Floats, errors: Floats) -> list[int]:
    """For each, the least small scale that brings its parts near enough to integers, or 0."""
    misses = np.zeros((len(quaternions), len(_SMALL_SCALES)))
    for parts in quaternions.T[quaternions.any(axis=0), :, None]:
        misses += (np.rint(parts * _SMALL_SCALES) / _SMALL_SCALES - parts) ** 2
    fits = misses <= (errors * errors)[:, None]
    scales: list[int] = ((fits.argmax(axis=1) + 1) * fits.any(axis=1)).tolist()
    return scales


def _integers_along(parts: list[float], error: float, small_scale: int) -> list[int]:
    if small_scale:
        return [round(x * small_scale) for x in parts]
    if len(turning := [x for x in parts if error / 2 < abs(x) != 1]) == 1:
        # About a coordinate axis there is one ratio, and continued fractions halve its digits.
        scale = _denominator_near(turning[0], error / 2)
    else:
        scale = 10 ** math.ceil(-math.log10(error))
    exact = map(float.as_integer_ratio, parts)
    return [(2 * top * scale + bottom) // (2 * bottom) for top, bottom in exact]


def _denominator_near(ratio: float, error: float) -> int:
    """That of the first convergent within the error."""
    top, bottom = abs(ratio).as_integer_ratio()
    size, rest = bottom, top % bottom
    earlier, denominator = 0, 1
    # Each remainder of Euclid's algorithm is a convergent's error, times both denominators.
    while rest > error * size * denominator:
        earlier, denominator = denominator, bottom // rest * denominator + earlier
        bottom, rest = rest, bottom % rest
    return denominator


def _reflected(matrix: Rationals, normal: Rationals) -> Rationals:
    mirrored: Rationals = matrix - np.outer(normal, normal @ matrix) * (2 / (normal @ normal))
    return mirrored


def _normal_to(vectors: Rationals) -> Rationals:
    """Across the vectors, of which the first is not zero."""
    if len(vectors[0]) == 2:
        return np.array([-vectors[0, 1], vectors[0, 0]], dtype=object)
    x, y, z = vectors[0]
    others = (vectors[1], *identity(3))
    normals = ([y * w - z * v, z * u - x * w, x * v - y * u] for u, v, w in others)
    return np.array(next(filter(any, normals)), dtype=object)
