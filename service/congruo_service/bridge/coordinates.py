"""A field's value as an exact coordinate, spelled for a point event.

Without a schema, Kafka Connect writes a decimal as base64 and leaves its scale out. Some of that
base64 is also a number: "1234" is -2658.824 in a numeric(12,3). Such a string is taken as text only
if the stream has shown that it holds text, or nothing suggests Connect.
"""

import re
from decimal import Decimal
from typing import Any

from congruo import Code, Error
from congruo.errors import invalid, quote
from congruo.points import limits, numbers
from congruo_service.bridge.changes import Change
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.documents import Written, from_base64

_is_plain = re.compile(r"-?(?:0|[1-9][0-9]{0,99})(?:\.[0-9]{1,100})?").fullmatch
# Before Java 19 these could have other digits than the shortest, as 9.999999999999999E22 has.
_is_javas_double = re.compile(
    r"-?[1-9]\.[0-9]{14,17}E(?:[7-9]|-[4-9]|-?(?:[1-9][0-9]|[12][0-9][0-9]|30[0-7]))"
).fullmatch
_is_not_finite = re.compile(r"(?i)[-+]?(?:nan|(?:positive_|negative_)?inf(?:inity)?)").fullmatch
_ADVICE = (
    "for Connect's base64 decimals pass --scale, "
    "or give the connector schemas or decimal.handling.mode=string"
)


class Coordinates:
    def __init__(self, flags: Flags) -> None:
        self._columns, self._scales = flags.columns, flags.scales()
        self._are_all_text = flags.decimal_strings
        self.holds_text: dict[str, bool] = {}
        """By column: whether its strings have proved to be numbers as text (True), or base64."""

    def point(self, values: list[Any], change: Change) -> str:
        """The values of the columns, as a JSON array."""
        numerals = []
        # A strict `zip` is slow enough to show in the bridge's profile.
        for index, column in enumerate(self._columns):
            kind = type(value := values[index])
            # A short JSON number with no exponent always passes `_is_plain`.
            if kind is Written and len(value) < 100 and "e" not in value and "E" not in value:
                numerals.append(value)
            elif kind is str and "." in value and _is_plain(value) and not self._scales:
                self.holds_text[column] = True
                numerals.append(value)
            else:
                try:
                    numerals.append(numeral(self._text(column, value, values, change)))
                except Error as error:
                    raise error.about(f"the field {quote(column)}") from None
        return f"[{','.join(numerals)}]"

    def _text(self, column: str, value: Any, values: list[Any], change: Change) -> str:
        scale = self._scales.get(column)
        if type(value) is bytes and scale is not None:
            return _scaled(value, scale)
        if type(value) is not str or change.is_typed or self._are_all_text or _is_not_finite(value):
            return number_text(value)
        unscaled = from_base64(value)
        if scale is not None:
            if not unscaled:
                raise invalid(f"{quote(value)} is not base64, as --scale says that it is")
            return _scaled(unscaled, scale)
        self._learn(values, change)
        if unscaled and not _is_number(value):
            raise invalid(f"{quote(value)} is not a number; {_ADVICE}")
        if unscaled and not self._is_text(column, change):
            raise invalid(
                f"{quote(value)} may be a number or base64; "
                f"for a number pass --decimal-strings; {_ADVICE}"
            )
        return value

    def _learn(self, values: list[Any], change: Change) -> None:
        """Notes what each string shows of its column, if it can be read in only one way."""
        for column, value in zip(self._columns, values, strict=True):
            if type(value) is str and not _is_not_finite(value):
                is_text = _is_number(value)
                if is_text == bool(from_base64(value)):
                    continue
                # Outside Debezium, one stray word that is valid base64 does not outweigh numbers.
                if is_text or column not in self.holds_text or change.is_debeziums:
                    self.holds_text[column] = is_text

    def _is_text(self, column: str, change: Change) -> bool:
        if column in self.holds_text:
            return self.holds_text[column]
        # A connector writes all its decimals one way.
        return all(self.holds_text.values()) if self.holds_text else not change.is_debeziums


def numeral(text: str) -> str:
    """The number as an event spells it. Raises unless the fold would accept it."""
    if _is_plain(text):
        return text
    if _is_not_finite(text):
        raise invalid(f"{quote(text)} is not a finite number")
    numbers.parse(text)
    return f'"{text}"'


def number_text(value: Any) -> str:
    """Any kind of number that a decoded record can contain, as text."""
    kind = type(value)
    if kind is Written:
        return repr(float(value)) if _is_javas_double(value) else str(value)
    if kind in (int, float, str, Decimal):
        return str(value)
    if kind is dict and type(value.get("scale")) is int:
        unscaled = value.get("value")
        unscaled = from_base64(unscaled) if type(unscaled) is str else unscaled
        if unscaled and type(unscaled) is bytes:
            return _scaled(unscaled, value["scale"])
    if kind is bytes:
        raise invalid(f"{quote(value)} is bytes, with no scale; for a decimal pass --scale")
    raise invalid(f"{'null' if value is None else quote(value)} is not a number")


def _scaled(unscaled: bytes, scale: int) -> str:
    """The bytes are a big-endian integer, in two's complement."""
    if len(unscaled) > limits.DIGITS or abs(scale) > limits.DIGITS + limits.EXPONENT:
        raise Error(Code.LIMIT_EXCEEDED, f"a decimal has more than {limits.DIGITS} digits")
    exact = Decimal(f"{int.from_bytes(unscaled, signed=True)}e{-scale}")
    return format(exact, "f") if abs(scale) < 100 else str(exact)


def _is_number(text: str) -> bool:
    try:
        numbers.parse(text)
    except Error:
        return False
    return True
