"""Prints lines for people, and records as JSON lines. Users' text is never read as markup."""

import pkgutil
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from congruo import Motion
from congruo.protocol.outcomes import Outcome
from congruo.questions import Question
from congruo_service import in_words
from congruo_service.text import printable

if TYPE_CHECKING:
    from congruo_schemas.base import Outgoing
    from congruo_schemas.geometry import MotionRecord
    from congruo_schemas.results import Answer

_STYLES = {True: "bold green", False: "bold red", None: "bold yellow"}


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
        line((f"  {'' if index else name:<7} ", "dim"), text)


def note(text: str) -> None:
    line(("note: ", "bold yellow"), text)


def headline(word: str, is_yes: bool | None, words: str) -> None:
    line((word, _STYLES[is_yes]), f": {words}")


def steps(motion: "Motion | MotionRecord") -> str:
    return in_words.steps(as_motion(motion))


def as_motion(motion: "Motion | MotionRecord") -> Motion:
    """A wording takes an outcome or a result, and a result has records for motions."""
    return motion if isinstance(motion, Motion) else motion.to_motion()


def answer(question: Question, found: "Outcome | Answer", names: Sequence[str]) -> None:
    """In the question's own wording, or else with a line for each fact."""
    if question.wording:
        pkgutil.resolve_name(f"{__package__}.{question.wording}")(found, *names)
        return
    headline(question.name, found.is_yes, ", ".join(names))
    for name in question.facts:
        value = getattr(found, name)
        listed = value if isinstance(value, list) else [] if value is None else [value]
        detail(name, *(steps(x) if hasattr(x, "matrix") else str(x) for x in listed))
