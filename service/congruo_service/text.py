"""Text for people: counts, and users' text made safe for a terminal or a log line."""

from congruo.errors import printable

__all__ = ["counted", "printable"]


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"
