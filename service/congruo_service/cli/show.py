"""Records, for people or as JSON lines. Users' text is never read as markup."""

import sys
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.text import Text

from congruo_schemas.base import Outgoing
from congruo_schemas.geometry import MotionRecord
from congruo_schemas.results import ClassRecord, CompareResult, SignResult
from congruo_service.text import printable

_HEADLINES = {
    True: ("yes", "bold green", "is a rigid copy of"),
    False: ("no", "bold red", "is not a rigid copy of"),
    None: ("undecided", "bold yellow", "may or may not be a copy of"),
}


def records(found: Iterable[Outgoing]) -> None:
    for record in found:
        sys.stdout.buffer.write(record.to_bytes() + b"\n")


def line(*parts: str | tuple[str, str]) -> None:
    """Each part is text, or text and its style."""
    styled = [(part, "") if isinstance(part, str) else part for part in parts]
    if sys.stdout.isatty():
        text = Text.assemble(*((printable(text), style) for text, style in styled))
        Console(soft_wrap=True).print(text)
    else:
        print("".join(printable(text) for text, _ in styled))


def problem(code: str, message: str) -> None:
    print(f"congruo: {printable(message)} [{code}]", file=sys.stderr)


def verdict(result: CompareResult) -> None:
    word, style, relation = _HEADLINES[result.congruent]
    line((word, style), f": {result.b} {relation} {result.a}")
    _detail("reason", result.reason)
    if result.motion:
        for index, equation in enumerate(equations(result.motion)):
            _detail("" if index else "motion", equation)
    if result.residual is not None:
        _detail("within", f"{result.residual:.3g}")
    doubt = f"; chance of error at most {result.error_bound:g}" if result.error_bound else ""
    work = f"{counted(result.passes, 'pass', 'passes')}, {counted(result.replays, 'replay')}"
    if result.peak_state_bits is not None:
        work += f", {result.peak_state_bits:,} bits of state"
    _detail("method", f"{result.algorithm}, {work}{doubt}")
    _warn_of_rejected(result.rejected_events)


def signature(result: SignResult) -> None:
    line((result.signature, "bold"), "  ", result.set)
    _warn_of_rejected(result.rejected_events)


def classes(found: Sequence[ClassRecord]) -> None:
    for each in found:
        line((each.signature, "bold"), f"  {counted(len(each.sets), 'set')}")
        for name, motion in zip(each.sets, each.motions, strict=True):
            line(f"  {name}", ("  (mirrored)" * motion.reflected, "dim"))
    sets = sum(len(each.sets) for each in found)
    line(f"{counted(sets, 'set')} in {counted(len(found), 'class', 'classes')}")


def equations(motion: MotionRecord) -> list[str]:
    """`x' = 3/5 x - 4/5 y + 7`, for each axis."""
    axes = "xyz"[: len(motion.translation)]
    lines = []
    for axis, row, shift in zip(axes, motion.matrix, motion.translation, strict=True):
        terms = [
            factor.removesuffix("1") + name if factor in ("1", "-1") else f"{factor} {name}"
            for factor, name in zip(row, axes, strict=True)
            if factor != "0"
        ] + [shift] * (shift != "0")
        lines.append(f"{axis}' = {' + '.join(terms).replace('+ -', '- ')}")
    return lines


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def _detail(name: str, text: str) -> None:
    line((f"  {name:<8}", "dim"), text)


def _warn_of_rejected(count: int) -> None:
    if count:
        _detail("warning", f"{counted(count, 'event')} went to the dead letters, and did not count")
