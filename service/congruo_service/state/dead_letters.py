"""A bad record is set aside whole, with its reason in the headers that KIP-1034 names."""

from dataclasses import dataclass
from typing import TypeAlias, cast

from confluent_kafka import Message

from congruo import Code, Error

Headers: TypeAlias = list[tuple[str, bytes | None]]

OMITTED = "__congruo.omitted"
"""Lists what had to be left out. The other headers say where the original is."""

_FRAMING_BYTES = 128
_HEADER_FRAMING_BYTES = 10


@dataclass(frozen=True, slots=True)
class DeadLetter:
    reason: Code
    key: bytes | None
    value: bytes | None
    headers: Headers
    message: str
    place: str
    """Of the original, in words."""

    @property
    def size(self) -> int:
        """At least its size as a record batch of its own."""
        headers = sum(
            len(name.encode()) + len(value or b"") + _HEADER_FRAMING_BYTES
            for name, value in self.headers
        )
        return len(self.key or b"") + len(self.value or b"") + headers + _FRAMING_BYTES


def dead_letter(record: Message, error: Error, most_bytes: int) -> DeadLetter:
    """As much of the record as fits, since one that could not be written would stall the stage."""
    facts = {
        "exception": error.code,
        "message": error.message,
        "topic": record.topic(),
        "partition": record.partition(),
        "offset": record.offset(),
    }
    reason: Headers = [
        (f"__streams.errors.{name}", str(fact).encode(errors="backslashreplace"))
        for name, fact in facts.items()
    ]
    omitted: list[str] = []
    try:
        original = cast(Headers, record.headers() or [])
    except (UnicodeDecodeError, SystemError):  # A header's name is not UTF-8.
        original, omitted = [], ["headers"]
    next_to_go = (part for part in ("value", "headers", "key") if part not in omitted)
    while True:
        note: Headers = [(OMITTED, ",".join(omitted).encode())] if omitted else []
        letter = DeadLetter(
            error.code,
            None if "key" in omitted else record.key(),
            None if "value" in omitted else record.value(),
            ([] if "headers" in omitted else original) + reason + note,
            error.message,
            f"offset {record.offset()} in partition {record.partition()} of {record.topic()}",
        )
        if letter.size <= most_bytes or (part := next(next_to_go, None)) is None:
            return letter
        omitted.append(part)
