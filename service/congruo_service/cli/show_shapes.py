"""Verdicts, signatures and classes, for people."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from congruo import Motion, Verdict
from congruo.protocol.outcomes import ShapeClass
from congruo_service import in_words
from congruo_service.cli import show
from congruo_service.text import counted

if TYPE_CHECKING:
    from congruo_schemas.results import CompareResult, SignResult

_HEADLINES = {
    True: ("yes", "bold green", "is a rigid copy of"),
    False: ("no", "bold red", "is not a rigid copy of"),
    None: ("undecided", "bold yellow", "may or may not be a copy of"),
}


def answer(
    a: str,
    b: str,
    found: Verdict,
    read: Sequence[str] = (),
    hint: str | None = None,
    notes: Sequence[str] = (),
) -> None:
    """`read` says how each set was read."""
    word, style, relation = _headline(found)
    show.line((word, style), f": {b} {relation} {a}")
    show.detail("reason", found.reason)
    if found.motion:
        equations = in_words.equations(found.motion, as_decimals=found.residual is not None)
        show.detail("motion", in_words.steps(found.motion), *equations)
    if found.residual is not None:
        show.detail("within", f"{found.residual:.3g}")
    show.detail("read", *read)
    show.detail("note", *notes)
    doubt = f"; chance of error at most {found.error_bound:g}" if found.error_bound else ""
    work = f"{counted(found.passes, 'pass', 'passes')}, {counted(found.replays, 'replay')}"
    if found.peak_state_bits is not None:
        work += f", {found.peak_state_bits:,} bits of state"
    show.detail("method", f"{found.algorithm}, {work}{doubt}")
    if hint is not None:
        show.detail("hint", hint)


def diff_hint(found: "Verdict | CompareResult", command: str) -> str | None:
    return f"{command} lists the points that differ" if found.try_diff else None


def _headline(found: Verdict) -> tuple[str, str, str]:
    word, style, relation = _HEADLINES[found.congruent]
    return word, style, relation.replace("rigid", "scaled") if _size(found.motion) else relation


def _size(motion: Motion | None) -> str:
    scale = f"{(motion and motion.scale) or 1:.6g}"
    return "" if scale == "1" else f"scaled by {scale}"


def caption(found: Verdict, hint: str | None = None) -> list[str]:
    """A picture's headline, and the lines under it."""
    word, _, relation = _headline(found)
    within = "" if found.residual is None else f", to within {found.residual:.3g}"
    words = in_words.steps(found.motion) if found.congruent and found.motion else found.reason
    return [f"{word}: B {relation} A{within}", words, *filter(None, [hint])]


def verdict(result: "CompareResult") -> None:
    found = Verdict(
        congruent=result.congruent,
        reason=result.reason,
        motion=result.motion.to_motion() if result.motion else None,
        error_bound=result.error_bound,
        residual=result.residual,
        algorithm=result.algorithm,
        passes=result.passes,
        replays=result.replays,
        peak_state_bits=result.peak_state_bits,
    )
    answer(result.a, result.b, found, hint=diff_hint(result, "congruo ask diff"))
    show.warn_of_rejected(result.rejected_events)


def signed(signature: str, name: str, read: str | None = None) -> None:
    show.line((signature, "bold"), "  ", name, (f"  ({read})" if read else "", "dim"))


def signature(result: "SignResult") -> None:
    signed(result.signature, result.set)
    show.warn_of_rejected(result.rejected_events)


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
