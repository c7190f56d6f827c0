"""A motion for people: as exact equations, and as an angle, an axis and a shift."""

import math
from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction

from congruo.algebra.motion import Matrix, Motion

_LONGEST_EXACT_BITS = 64
_ROUNDED = Context(prec=9)


def equations(motion: Motion, as_decimals: bool = False) -> list[str]:
    """`x' = 3/5 x - 4/5 y + 7`, for each axis. Numbers too long to read are rounded, with `≈`."""
    axes = "xyz"[: len(motion.translation)]
    numbers = [*motion.translation, *(each for row in motion.matrix for each in row)]
    is_exact = all(max(map(abs, n.as_integer_ratio())) < 2**_LONGEST_EXACT_BITS for n in numbers)
    spell = str if is_exact and not as_decimals else decimal
    is_exact = is_exact and all(Fraction(spell(each)) == each for each in numbers)
    lines = []
    for axis, row, shift in zip(axes, motion.matrix, motion.translation, strict=True):
        terms = [
            factor.removesuffix("1") + name if factor in ("1", "-1") else f"{factor} {name}"
            for factor, name in zip(map(spell, row), axes, strict=True)
            if factor != "0"
        ] + [spell(shift)] * (shift != 0)
        lines.append(f"{axis}' {'=' if is_exact else '≈'} {' + '.join(terms).replace('+ -', '- ')}")
    return lines


def steps(motion: Motion) -> str:
    """The turn or mirror, which leaves the origin in place, and then the shift."""
    describe = _in_the_plane if len(motion.matrix) == 2 else _in_space
    matrix, parts = motion.matrix, []
    if (square := sum(each * each for each in matrix[0])) != 1:
        # The scale is irrational only in the plane, where the angles do not depend on it.
        size = Fraction(math.isqrt(square.numerator), math.isqrt(square.denominator))
        matrix = tuple(tuple(each / size for each in row) for row in matrix)
        parts.append(f"scale by {motion.scale:.9g}")
    parts += describe(matrix, motion.reflected)
    if any(motion.translation):
        parts.append(f"shift by ({', '.join(map(decimal, motion.translation))})")
    return ", then ".join(parts) or "leave it where it is"


def symmetry(motion: Motion) -> str:
    """A motion about a set's centre, to the few digits that a tolerance leaves it."""
    m = motion.matrix
    if len(m) == 2:
        angle = round(math.degrees(math.atan2(m[1][0], m[0][0])), 2) % 360
        if motion.reflected:
            return f"mirror in the line at {angle / 2:g}°"
        return f"turn {angle:g}°" if angle else "leave it where it is"
    sine, cosine, axis = _turn(m, motion.reflected)
    if not (angle := round(math.degrees(math.atan2(sine, cosine)), 2)):
        return "invert through the centre" if motion.reflected else "leave it where it is"
    # Half a turn is the same in either sense, so rounding must not choose the axis's sign.
    is_reversed = max(axis, key=abs) < 0 if angle == 180 else motion.reflected
    about = _direction([-each if is_reversed else each for each in axis], digits=4)
    if not motion.reflected:
        return f"turn {angle:g}° about {about}"
    if angle == 180:
        return f"mirror in the plane normal to {about}"
    return f"turn {180 - angle:g}° about {about}, then mirror in the plane normal to that"


def _in_the_plane(matrix: Matrix, reflected: bool) -> list[str]:
    angle = math.degrees(math.atan2(matrix[1][0], matrix[0][0]))
    if reflected:
        named = {0: "the x axis", 180: "the y axis"}.get(angle)  # type: ignore[call-overload]
        return [f"mirror in {named or f'the line at {angle / 2:.6g}° through the origin'}"]
    if angle == 0:
        return []
    sense = "" if abs(angle) == 180 else " anticlockwise" if angle > 0 else " clockwise"
    return [f"turn {abs(angle):.6g}°{sense} about the origin"]


def _in_space(matrix: Matrix, reflected: bool) -> list[str]:
    sine, cosine, axis = _turn(matrix, reflected)
    if cosine == 1:
        return ["invert through the origin"] * reflected
    if not reflected:
        return [f"turn {math.degrees(math.atan2(sine, cosine)):.6g}° about {_direction(axis)}"]
    if not sine:
        return [f"mirror in the plane normal to {_direction(axis)}"]
    angle, about = math.degrees(math.atan2(sine, -cosine)), _direction([-each for each in axis])
    return [f"turn {angle:.6g}° about {about}", "mirror in the plane normal to that"]


def _turn(matrix: Matrix, reflected: bool) -> tuple[float, Fraction, list[Fraction]]:
    """The sine and cosine of a rotation's angle, which is from 0° to 180°, and its axis.

    Minus a reflection is a rotation about the mirror's normal, by half a turn more.
    """
    m = [[-each if reflected else each for each in row] for row in matrix]
    cosine = (m[0][0] + m[1][1] + m[2][2] - 1) / 2
    axis = [(m[2][1] - m[1][2]) / 2, (m[0][2] - m[2][0]) / 2, (m[1][0] - m[0][1]) / 2]
    sine = math.hypot(*axis)
    if not any(axis):
        # After half a turn, each row of m + I lies along the axis.
        longest = max(range(3), key=lambda index: m[index][index])
        axis = [each + (index == longest) for index, each in enumerate(m[longest])]
    return sine, cosine, axis


def _direction(axis: Sequence[Fraction], digits: int = 6) -> str:
    scaled = [float(each / max(map(abs, axis))) for each in axis]
    unit = [round(each / math.hypot(*scaled), digits) + 0.0 for each in scaled]
    if unit.count(0) == 2:
        index = next(index for index, each in enumerate(unit) if each)
        return f"the {'-' * (unit[index] < 0)}{'xyz'[index]} axis"
    return f"the axis ({', '.join(f'{each:g}' for each in unit)})"


def decimal(number: Fraction) -> str:
    value = _ROUNDED.divide(Decimal(number.numerator), number.denominator).normalize(_ROUNDED)
    return f"{value:f}" if -7 < value.adjusted() < 9 else f"{value:e}"
