"""A reader says what is wrong and on which line. The file adds its own name."""

from collections.abc import Iterator
from contextlib import contextmanager

from congruo.errors import Code, Error, Part


class Fault(Error):
    def __init__(self, line: int | None, *parts: Part, code: Code = Code.INVALID_REQUEST) -> None:
        super().__init__(code, *parts)
        self.line = line

    @classmethod
    def of(cls, line: int | None, error: Error) -> "Fault":
        return error if isinstance(error, Fault) else cls(line, *error.parts, code=error.code)


def cut_short(line: int | None, found: int, promised: int, what: str) -> Fault:
    return Fault(line, f"the file is cut short: it ends after {found:,} of its {promised:,} {what}")


def damaged(format: str, cause: str) -> Fault:
    return Fault(None, f"is cut short, damaged or not {format} ({cause[:200]})")


@contextmanager
def as_damage(format: str, *raised: type[Exception]) -> Iterator[None]:
    """`raised` are the ways in which a library fails on a bad file."""
    try:
        yield
    except Error:
        raise
    except raised as error:
        raise damaged(format, f"{type(error).__name__}: {error}") from None
