"""The orthogonal matrix between two frames, mod p, and its lift to rationals."""

from fractions import Fraction
from math import lcm

from congruo.algebra.motion import Matrix, ModularMotion
from congruo.auto.reconstruct import rational
from congruo.auto.space.frame import Frame
from congruo.auto.space.vectors import (
    AXES,
    ZERO,
    Vector,
    cross,
    dot,
    minus,
    plus,
    scaled,
    transformed,
)


def matrix_between(source: Frame, target: Frame, reflected: bool, prime: int) -> tuple[Vector, ...]:
    """The matrix that takes one frame onto the other. Their dot products must be equal."""
    if source.b == ZERO:
        # Reflections are symmetric, so the product's rows are the axes reflected in reverse.
        rows = AXES
        for normal in reversed(_mirrors(source.a, target.a, reflected, prime)):
            rows = _reflected(rows, normal, prime)
        return rows
    a, b, c = source.axes(reflected, prime)
    adjugate = cross(b, c, prime), cross(c, a, prime), cross(a, b, prime)
    share = pow(dot(a, adjugate[0], prime), -1, prime)
    inverse_columns = [scaled(column, share, prime) for column in zip(*adjugate, strict=True)]
    target_rows = zip(*target.axes(False, prime), strict=True)
    return tuple(transformed(inverse_columns, row, prime) for row in target_rows)


def lift_matrix(motion: ModularMotion) -> Matrix | None:
    """Lifts the ratios of the quaternion, which have half as many digits as the matrix."""
    prime, sign = motion.prime, -1 if motion.reflected else 1
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = (scaled(row, sign, prime) for row in motion.matrix)
    # Row i is the quaternion times 4qᵢ/|q|². The diagonal adds up to 4, so not all rows vanish.
    multiples = (
        (1 + xx + yy + zz, zy - yz, xz - zx, yx - xy),
        (zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx),
        (xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy),
        (yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz),
    )
    pivot, quaternion = next((row[i], row) for i, row in enumerate(multiples) if row[i] % prime)
    share = pow(pivot, -1, prime)
    lifted = (rational(part * share, prime) for part in quaternion)
    ratios = [ratio for ratio in lifted if ratio is not None]
    if len(ratios) < len(quaternion):
        return None
    scale = lcm(*(ratio.denominator for ratio in ratios))
    w, x, y, z = (ratio.numerator * scale // ratio.denominator for ratio in ratios)
    rows = (
        (w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)),
        (2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)),
        (2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z),
    )
    size = sign * (w * w + x * x + y * y + z * z)
    return tuple(tuple(Fraction(entry, size) for entry in row) for row in rows)


def _mirrors(source: Vector, target: Vector, reflected: bool, prime: int) -> list[Vector]:
    """The normals of Householder reflections that, in this order, take source onto target.

    They depend on the two directions alone, so their product is as small a rational as those are.
    """
    if source == ZERO:
        return [AXES[2]] if reflected else []
    sideways = next(v for axis in AXES if dot(v := cross(target, axis, prime), v, prime))
    halfway = plus(source, target, prime)
    # The first pair makes the least turn. |s + t|² + |s − t|² = 4|s|², so one of the two will do.
    if dot(halfway, halfway, prime):
        normals = [halfway, target]
    else:
        normals = [minus(source, target, prime), sideways]
    return [*normals, sideways] if reflected else normals


def _reflected(vectors: tuple[Vector, ...], normal: Vector, prime: int) -> tuple[Vector, ...]:
    step = scaled(normal, 2 * pow(dot(normal, normal, prime), -1, prime), prime)
    return tuple(minus(v, scaled(step, dot(v, normal, prime), prime), prime) for v in vectors)
