"""Walks JSON of any size in flat memory. The standard decoder reads each small value."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import repeat

from congruo.errors import Code, quote
from congruo.points import limits
from congruo.points.exact_json import Numeral, without_repeats
from congruo.readers.faults import Fault
from congruo.readers.text import Slab

_SPACE = re.compile(r"[ \t\n\r]*")
_PLAIN_NAME = re.compile(r'[ \t]*"([^"\\\x00-\x1f]*)" *: ?')
"""With its colon. The decoder, which is slower to call, reads a name that has escapes."""
_SHORT_ARRAYS = re.compile(r"\[(?:[ ,]*+\[[-+.0-9eE, ]*+\]){1,1000}+ *\]")
# Longer than any number within the limits, so that none is read from the half of it in hand.
_LOOKAHEAD = 4096


_DECODER = json.JSONDecoder(
    parse_int=Numeral,
    parse_float=Numeral,
    parse_constant=Numeral,
    object_pairs_hook=without_repeats,
)
_AS_TEXT = json.JSONDecoder(parse_int=str, parse_float=str)


class Cursor:
    def __init__(self, chunks: Iterator[Slab], line: int = 1) -> None:
        self._chunks = chunks
        self._text = ""
        self._at = self._counted = 0
        self._line = line

    @property
    def line(self) -> int:
        self._line += self._text.count("\n", self._counted, self._at)
        self._counted = self._at
        return self._line

    def peek(self) -> str:
        """The next character that is not a space; "" at the end."""
        at = self._at
        if at < len(self._text) - _LOOKAHEAD:
            self._at = at = at + (self._text[at] == " ")
            if (found := self._text[at]) not in " \t\n\r":
                return found
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if len(self._text) - self._at >= _LOOKAHEAD or not self._refill():
                return self._text[self._at : self._at + 1]

    def ahead(self, pattern: re.Pattern[str]) -> str:
        """What the pattern matches here, among the text in hand. It is not consumed."""
        self.peek()
        match = pattern.match(self._text, self._at)
        return match[0] if match else ""

    def advance(self, characters: int) -> None:
        self._at += characters

    def value(self) -> object:
        self.peek()
        while True:
            try:
                value, self._at = _DECODER.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                is_open = error.msg.startswith("Unterminated")
                if (is_open or len(self._text) - error.pos < _LOOKAHEAD) and self._refill():
                    continue
                self._at = len(self._text) if is_open else error.pos
                raise self._unexpected(error.msg.lower().removesuffix(" at")) from None
            else:
                return value

    def items(self) -> Iterator[None]:
        """Stops before each item of the array here, which the caller must consume."""
        return self._each("[", "]")

    def values(self) -> Iterator[tuple[int, object]]:
        """Each item of the array here, with its line. An array on one line is decoded at once."""
        self.peek()
        if found := _SHORT_ARRAYS.match(self._text, self._at):
            line = self.line
            with suppress(json.JSONDecodeError):
                items, self._at = _AS_TEXT.raw_decode(found[0])[0], found.end()
                yield from zip(repeat(line), items)
                return
        for _ in self.items():
            self.peek()
            yield self.line, self.value()

    def members(self) -> Iterator[str]:
        """Gives each name of the object here, and stops before its value."""
        seen = set()
        for _ in self._each("{", "}"):
            plain = _PLAIN_NAME.match(self._text, self._at)
            if not plain and self.peek() != '"':
                raise self._unexpected("expecting a name in double quotes")
            name = plain[1] if plain else str(self.value())
            if name in seen:
                raise Fault(self.line, f"the field {quote(name)} appears twice")
            seen.add(name)
            if plain:
                self._at = plain.end()
            else:
                self._take(":")
            yield name

    def skip(self) -> None:
        """Pass over a value of any size."""
        start = self.peek()
        if start not in ("[", "{"):
            self.value()
            return
        for _ in self.items() if start == "[" else self.members():
            self.skip()

    def _each(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        if self.peek() != closing:
            yield
            while self.peek() == ",":
                self._at += 1
                yield
        self._take(closing)

    def _take(self, character: str) -> None:
        if self.peek() != character:
            or_comma = " or ','" if character in "]}" else ""
            raise self._unexpected(f"expecting {character!r}{or_comma}")
        self._at += 1

    def _unexpected(self, cause: str) -> Fault:
        if not self.peek():
            return Fault(self.line, "the file is cut short: the JSON does not end")
        found = self._text[self._at : self._at + 20].partition("\n")[0]
        return Fault(self.line, f"not JSON: {cause}, at {quote(found)}")

    def _refill(self) -> bool:
        chunk = next(self._chunks, None)
        if chunk is None:
            return False
        line = self.line
        if len(self._text) - self._at > limits.EVENT_BYTES:
            message = f"one value here is longer than {limits.EVENT_BYTES:,} characters"
            raise Fault(line, message, code=Code.LIMIT_EXCEEDED)
        self._text, self._at, self._counted = self._text[self._at :] + chunk.text, 0, 0
        return True
