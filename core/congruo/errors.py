"""The one exception that callers catch, its stable codes, and users' text in its messages."""

import re
from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import NamedTuple, TypeAlias

_JOINING = r"[\u0620-\u0dff\u1000-\u109f\u1780-\u18af]"
"""The scripts that are spelled with joiners: from Arabic to Sinhala, and three further east."""
_EMOJI = r"[\u2190-\u2bff\ufe0f\U0001f300-\U0001faff]"
_ORDINARY = re.compile(
    rf"(?<={_JOINING})[\u200c\u200d]|[\u200c\u200d](?={_JOINING})"
    rf"|(?<={_EMOJI})\u200d(?={_EMOJI})|(?<=\S)\u3000+(?=\S)"
)
"""What Python calls unprintable, where it is part of ordinary writing and shows as such."""


class Code(StrEnum):
    """What went wrong, sorted by what the caller should do about it."""

    # Correct the request or the input.
    INVALID_REQUEST = "invalid_request"
    UNKNOWN_SET = "unknown_set"
    UNSUPPORTED = "unsupported"
    LIMIT_EXCEEDED = "limit_exceeded"
    # Repair the set, with more events or by sending it again.
    NEGATIVE_COUNT = "negative_count"
    MIXED_DIMENSIONS = "mixed_dimensions"
    PARTIAL_CLEAR = "partial_clear"
    HISTORY_TRUNCATED = "history_truncated"
    # Try again.
    UNAVAILABLE = "unavailable"
    # Call an operator.
    INCOMPATIBLE_STATE = "incompatible_state"
    INTERNAL = "internal"


class Argument(NamedTuple):
    """An argument that a message tells the user to pass. The command spells it as a flag."""

    name: str
    value: str | int | bool | None = None
    """None means that the message only names the argument. True means a switch to turn on."""

    def as_keyword(self) -> str:
        return f"`{self.name}`" if self.value is None else f"{self.name}={self.value!r}"


Part: TypeAlias = str | Argument


class Error(Exception):
    """No verdict can be given. `code` is stable; `message` names the cause and the remedy.

    `parts` is the same message, with each argument that it advises kept as data.
    """

    def __init__(self, code: Code, message: Part, *more: Part) -> None:
        super().__init__(code, message, *more)
        self.code = code
        self.parts = (message, *more)
        self.message = self.spelled(Argument.as_keyword)

    def __str__(self) -> str:
        return self.message

    @property
    def arguments(self) -> list[Argument]:
        return [part for part in self.parts if isinstance(part, Argument)]

    def spelled(self, spell: Callable[[Argument], str]) -> str:
        return "".join(spell(part) if isinstance(part, Argument) else part for part in self.parts)

    def about(self, place: str) -> "Error":
        """The same error, with the place where it was found in front."""
        return Error(self.code, f"{place}: ", *self.parts)


def invalid(*parts: Part) -> Error:
    return Error(Code.INVALID_REQUEST, *parts)


def either(choices: Iterable[Argument]) -> list[Part]:
    """The arguments, joined by "or"."""
    return [part for choice in choices for part in (" or ", choice)][1:]


def overdrawn(name: str, what: str = "a point") -> Error:
    """The error for a set in which some point's count is negative."""
    return Error(
        Code.NEGATIVE_COUNT,
        f"set {quote(name)} has had {what} deleted more often than inserted; "
        "insert it, or clear the set and send it again; if its points come from a bridge, run "
        "`congruo bridge TOPIC --resync SET`",
    )


def printable(text: str) -> str:
    """The text, with each character spelled out that could hide, or change what is around it."""
    if text.isprintable():
        return text
    ordinary = {at for found in _ORDINARY.finditer(text) for at in range(*found.span())}
    return "".join(
        each if each.isprintable() or at in ordinary else ascii(each)[1:-1]
        for at, each in enumerate(text)
    )


def quote(value: object, limit: int = 80) -> str:
    """Users' text for a message: escaped, so that it cannot forge a log line, and kept short."""
    value = value[: limit + 1] if isinstance(value, str | bytes) else value
    text = repr(value)
    if type(value) is str and not value.isprintable():
        mark = text[0]
        text = mark + printable(value.replace("\\", "\\\\").replace(mark, "\\" + mark)) + mark
    return text if len(text) <= limit else text[: limit - 1] + "…"
