"""Prints lines for people, and records as JSON lines. Users' text is never read as markup."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from congruo_service.text import counted, printable

if TYPE_CHECKING:
    from congruo_schemas.base import Outgoing


def records(found: "Iterable[Outgoing]") -> None:
    for record in found:
        sys.stdout.buffer.write(record.to_bytes() + b"\n")


def line(*parts: str | tuple[str, str]) -> None:
    """Each part is text, or text and its style."""
    lines([[(part, "") if isinstance(part, str) else part for part in parts]])


def aside(message: str) -> None:
    print(f"congruo: {printable(message)}", file=sys.stderr)


def problem(code: str, message: str) -> None:
    aside(f"{message} [{code}]")


def lines(each_line: Iterable[Sequence[tuple[str, str]]]) -> None:
    if sys.stdout.isatty():
        from rich import get_console
        from rich.text import Text

        for parts in each_line:
            text = Text.assemble(*((printable(text), style) for text, style in parts))
            get_console().print(text, soft_wrap=True)
    else:
        print("\n".join([printable("".join([text for text, _ in parts])) for parts in each_line]))


def detail(name: str, *texts: str) -> None:
    for index, text in enumerate(texts):
        line((f"  {'' if index else name:<8}", "dim"), text)


def warn_of_rejected(count: int) -> None:
    if count:
        detail("warning", f"{counted(count, 'event')} went to the dead letters, and did not count")
