"""The one exception that callers catch, and its stable codes."""

from enum import StrEnum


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


class Error(Exception):
    """No verdict can be given. `code` is stable; `message` names the cause and the remedy."""

    def __init__(self, code: Code, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


def invalid(message: str) -> Error:
    return Error(Code.INVALID_REQUEST, message)


def overdrawn(name: str, what: str = "a point") -> Error:
    return Error(
        Code.NEGATIVE_COUNT,
        f"set {quote(name)} has had {what} deleted more often than inserted; "
        "insert it, or clear the set and send it again",
    )


def quote(value: object, limit: int = 80) -> str:
    """Users' text for a message: escaped, so that it cannot forge a log line, and kept short."""
    text = repr(value[: limit + 1] if isinstance(value, str | bytes) else value)
    return text if len(text) <= limit else text[: limit - 1] + "…"
