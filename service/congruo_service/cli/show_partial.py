"""The answers of `diff` and `find`, for people. Each takes an outcome, or the service's result."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

from congruo import Change, Difference, Motion, Occurrence, Occurrences
from congruo.partial.outcomes import KINDS
from congruo_service import in_words
from congruo_service.cli import show
from congruo_service.text import counted

if TYPE_CHECKING:
    from congruo_schemas.geometry import MotionRecord
    from congruo_schemas.partial import ChangeRecord, DiffResult, FindResult, OccurrenceRecord

_Differing: TypeAlias = "Difference | DiffResult"
_Found: TypeAlias = "Occurrences | FindResult"

MOST_LISTED = 50
"""The most changes of each kind to list, unless the user gives a limit."""
_MOST_POINTS_NAMED = 12


def diff_headline(a: str, b: str, found: _Differing) -> tuple[str, str]:
    if found.is_yes:
        return "same", f"{b} has the {counted(found.kept, 'point')} of {a}, and no other"
    counts = (f"{found.counts[kind]:,} {kind}" for kind in KINDS if found.counts[kind])
    return "different", f"from {a} to {b}, {found.kept:,} kept, {', '.join(counts)}"


def difference(found: _Differing, a: str, b: str) -> None:
    word, words = diff_headline(a, b, found)
    show.headline(word, found.is_yes, words)
    show.detail("motion", _steps(found.motion, found.residual))
    for kind in KINDS:
        lines = [_change(each) for each in getattr(found, kind)]
        if more := found.counts[kind] - len(lines):
            lines.append(f"and {more:,} more; --limit lists them")
        show.detail(kind, *lines)
    claim, *notes = found.reason.split("; ", 1)
    if not found.is_yes:
        show.detail("proved" if found.best else "unsure", claim)
    show.detail("note", *notes)


def find_headline(pattern: str, whole: str, found: _Found) -> tuple[str, str]:
    if count := len(found.occurrences):
        times = {1: "once", 2: "twice"}.get(count, f"{count:,} times")
        word = "unfinished" if found.is_yes is None else "found"
        return word, f"{pattern} occurs {'' if found.finished else 'at least '}{times} in {whole}"
    if found.finished:
        return "none", f"{pattern} does not occur in {whole}"
    return "unfinished", f"{pattern} may or may not occur in {whole}"


def occurrences(found: _Found, pattern: str, whole: str) -> None:
    word, words = find_headline(pattern, whole, found)
    show.headline(word, found.is_yes, words)
    listed: Sequence[Occurrence | OccurrenceRecord] = found.occurrences
    for number, each in enumerate(listed, 1):
        places = each.points or each.matching
        names = [_point(x) if isinstance(x, tuple) else str(x) for x in places[:_MOST_POINTS_NAMED]]
        more = f" and {len(places) - len(names):,} more" * (len(places) > len(names))
        start = "at" if each.points else "points" if len(places) > 1 else "point"
        steps = _steps(each.motion, each.residual)
        show.detail(str(number), f"{start} {', '.join(names)}{more}", steps)
    show.detail("reason", found.reason)


def _steps(motion: "Motion | MotionRecord", residual: float | None) -> str:
    return show.steps(motion) + (f"; within {residual:.3g}" if residual else "")


def _change(change: "Change | ChangeRecord") -> str:
    # The service's sets have no order to number their points by, and no key to tell what moved.
    number = change.b if change.a is None else change.a
    who = change.name or (f"point {number}" if isinstance(change, Change) else "the point")
    if isinstance(change, Change) and change.by is not None:
        distance = f"{change.distance:.6g}" if change.distance != math.inf else "over 1e+308"
        return f"{who} by {distance}, along {_point(change.by)}"
    where = f"{who} at {_point(change.point)}"
    if change.columns is None:
        return where if change.label is None else f"{where}, labelled {change.label}"
    cells = []
    for heading, (old, new) in change.columns.items():
        cells.append(f"{heading} {old or '(none)'} → {new or '(none)'}")
    return f"{change.name or where}: {'; '.join(cells)}"


def _point(coordinates: Sequence[Fraction | float]) -> str:
    return f"({', '.join(in_words.decimal(Fraction(each)) for each in coordinates)})"
