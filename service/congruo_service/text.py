"""Text for people: counts, and users' text made safe for a terminal or a log line."""

from congruo.errors import printable

__all__ = ["counted", "first_few", "printable"]


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def first_few(names: list[str], most: int) -> str:
    return ", ".join(names[:most]) + ", …" * (len(names) > most)
