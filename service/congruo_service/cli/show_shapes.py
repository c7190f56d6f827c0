"""Verdicts, signatures and classes, for people."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from congruo import Motion, Signature, Verdict
from congruo.protocol.outcomes import ShapeClass
from congruo_service import in_words
from congruo_service.cli import show
from congruo_service.text import counted

if TYPE_CHECKING:
    from congruo_schemas.results import CompareResult, SignResult

_Compared: TypeAlias = "Verdict | CompareResult"

_HEADLINES = {
    True: ("yes", "is a rigid copy of"),
    False: ("no", "is not a rigid copy of"),
    None: ("undecided", "may or may not be a copy of"),
}


def verdict(result: "CompareResult", a: str, b: str) -> None:
    finding(result, a, b)
    method(result, diff_hint(result, "congruo ask diff"))


def finding(found: _Compared, a: str, b: str) -> None:
    motion = show.as_motion(found.motion) if found.motion else None
    word, relation = _headline(found.congruent, motion)
    show.headline(word, found.congruent, f"{b} {relation} {a}")
    show.detail("reason", found.reason)
    if motion:
        equations = in_words.equations(motion, as_decimals=found.residual is not None)
        show.detail("motion", in_words.steps(motion), *equations)
    if found.residual is not None:
        show.detail("within", f"{found.residual:.3g}")


def method(found: _Compared, hint: str | None) -> None:
    doubt = f"; chance of error at most {found.error_bound:g}" if found.error_bound else ""
    work = f"{counted(found.passes, 'pass', 'passes')}, {counted(found.replays, 'replay')}"
    if found.peak_state_bits is not None:
        work += f", {found.peak_state_bits:,} bits of state"
    show.detail("method", f"{found.algorithm}, {work}{doubt}")
    if hint is not None:
        show.detail("hint", hint)


def diff_hint(found: _Compared, command: str) -> str | None:
    return f"{command} lists the points that differ" if found.try_diff else None


def _headline(congruent: bool | None, motion: Motion | None) -> tuple[str, str]:
    word, relation = _HEADLINES[congruent]
    return word, relation.replace("rigid", "scaled") if _size(motion) else relation


def _size(motion: Motion | None) -> str:
    scale = f"{(motion and motion.scale) or 1:.6g}"
    return "" if scale == "1" else f"scaled by {scale}"


def caption(found: Verdict, hint: str | None = None) -> list[str]:
    """A picture's headline, and the lines under it."""
    word, relation = _headline(found.congruent, found.motion)
    within = "" if found.residual is None else f", to within {found.residual:.3g}"
    words = in_words.steps(found.motion) if found.congruent and found.motion else found.reason
    return [f"{word}: B {relation} A{within}", words, *filter(None, [hint])]


def signature(found: "Signature | SignResult", name: str, read: str | None = None) -> None:
    show.line((found.signature, "bold"), "  ", name, (f"  ({read})" if read else "", "dim"))


def classes(
    found: Sequence[ShapeClass],
    read: Mapping[str, str],
    notes: Sequence[str] = (),
    hidden: Sequence[ShapeClass] = (),
) -> None:
    lines: list[Sequence[tuple[str, str]]] = []
    for number, each in enumerate(found, 1):
        size = f"  {counted(len(each.sets), 'set')}"
        lines.append(((each.signature or f"class {number}", "bold"), (size, "")))
        for name, motion in zip(each.sets, each.motions, strict=True):
            about = read.get(name)
            if motion.scale or motion.reflected:
                words = [_size(motion), "mirrored" * motion.reflected, about]
                about = "; ".join(filter(None, words))
            lines.append(((f"  {name}", ""), (f"  ({about})" if about else "", "dim")))
    lines += [(("note: ", "bold yellow"), (each, "")) for each in notes]
    sets, count = sum(len(each.sets) for each in (*found, *hidden)), len(found) + len(hidden)
    total = f"{counted(sets, 'set')} in {counted(count, 'class', 'classes')}"
    show.lines([*lines, [(total + f", of which {len(found):,} shown" * bool(hidden), "")]])
