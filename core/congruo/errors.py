"""The one exception that callers catch, and its stable codes."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import NamedTuple, TypeAlias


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


def quote(value: object, limit: int = 80) -> str:
    """Users' text for a message: escaped, so that it cannot forge a log line, and kept short."""
    text = repr(value[: limit + 1] if isinstance(value, str | bytes) else value)
    return text if len(text) <= limit else text[: limit - 1] + "…"
