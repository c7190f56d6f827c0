"""Coordinates, read exactly as they are written and never through a float."""

import numbers
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from congruo.errors import Code, Error, invalid, quote
from congruo.points import limits

Number: TypeAlias = int | Fraction
Point: TypeAlias = tuple[Number, ...]

_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?)([0-9]+))?")
_RATIO = re.compile(r"([+-]?)([0-9]+)/([0-9]+)")
_TOO_MANY_DIGITS = 10**limits.DIGITS
_BEYOND_ANY_TEXT = 10 ** (limits.DIGITS + limits.EXPONENT)


def parse(text: str) -> Number:
    """The value of `12`, `-0.125`, `1e-3` or `22/7`."""
    if match := _DECIMAL.fullmatch(text):
        sign, whole, fraction, exponent_sign, exponent = match.groups("")
        mantissa = _integer(sign, whole + fraction, text)
        scale = len(fraction) - _exponent(exponent_sign, exponent, text)
        if scale <= 0:
            return mantissa * int(10**-scale)
        return _simplest(Fraction(mantissa, 10**scale))
    if match := _RATIO.fullmatch(text):
        denominator = _integer("", match[3], text)
        if denominator == 0:
            raise invalid(f"{quote(text)} divides by zero")
        return _simplest(Fraction(_integer(match[1], match[2], text), denominator))
    raise invalid(f"{quote(text)} is not a number; write it like 12, -0.125, 1e-3 or 22/7")


def exact(value: object) -> Number:
    """The value of a Python number or string. A float is the shortest decimal that prints it."""
    if type(value) is int and abs(value) < _TOO_MANY_DIGITS:
        return value
    if isinstance(value, str):
        return parse(value)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        numerator, denominator = int(value.numerator), int(value.denominator)
        if max(abs(numerator), denominator) > _BEYOND_ANY_TEXT:
            digits = limits.DIGITS + limits.EXPONENT
            raise Error(Code.LIMIT_EXCEEDED, f"a number has more than {digits} digits")
        return _simplest(Fraction(numerator, denominator))
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        return parse(str(value))
    raise invalid(f"{quote(value)} is not a number")


def spell(number: Number) -> str:
    """Text that `parse` reads back as this number, if there is any within the limits."""
    if max(abs(number.numerator), number.denominator) < _TOO_MANY_DIGITS:
        return str(number)
    scaled = number * _BEYOND_ANY_TEXT
    if scaled.denominator == 1:
        sign, digits = "-" * (number < 0), str(abs(scaled.numerator))
        significant = digits.rstrip("0")
        exponent = len(digits) - len(significant) - limits.DIGITS - limits.EXPONENT
        if exponent > limits.EXPONENT:
            significant += "0" * (exponent - limits.EXPONENT)
            exponent = limits.EXPONENT
        elif exponent < -limits.EXPONENT:
            places = -limits.EXPONENT - exponent
            padded = significant.rjust(places, "0")
            significant, exponent = f"{padded[:-places]}.{padded[-places:]}", -limits.EXPONENT
        if len(significant.replace(".", "")) <= limits.DIGITS:
            return f"{sign}{significant}e{exponent}"
    raise Error(Code.LIMIT_EXCEEDED, f"a number needs more than {limits.DIGITS} digits")


def spell_point(point: Iterable[Number]) -> str:
    """For a message."""
    return f"({', '.join(map(spell, point))})"


def _integer(sign: str, digits: str, text: str) -> int:
    if len(digits) > limits.DIGITS:
        raise Error(Code.LIMIT_EXCEEDED, f"{quote(text)} has more than {limits.DIGITS} digits")
    return int(sign + digits)


def _exponent(sign: str, digits: str, text: str) -> int:
    digits = digits.lstrip("0") or "0"
    if len(digits) > len(str(limits.EXPONENT)) or int(digits) > limits.EXPONENT:
        raise Error(Code.LIMIT_EXCEEDED, f"{quote(text)} has an exponent past ±{limits.EXPONENT}")
    return int(sign + digits)


def _simplest(value: Fraction) -> Number:
    return value.numerator if value.denominator == 1 else value
