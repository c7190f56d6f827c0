"""What differs between two tables whose rows have names. The names serve as labels to align by."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from congruo.errors import Argument, invalid, quote
from congruo.partial import columns
from congruo.partial.checking import Exact, check
from congruo.partial.diff import coordinates, counted, listed
from congruo.partial.outcomes import Change, Difference
from congruo.partial.overlay import NO_ROWS, Overlay, explained, filled, others, overlay
from congruo.partial.sets import paired
from congruo.readers.keys import Record
from congruo.tolerance.arrays import Indexes, Rational, as_float, exactly, lengths
from congruo.tolerance.budget import AMPLE_WORK, Budget
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.fit import least_squares
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Match

_ROOM_FOR_DIGITS = 1.001
"""A fitted motion is rounded to rationals that leave its points at most so much farther off."""


class Table(NamedTuple):
    cloud: Cloud | None
    records: list[Record]

    def named(self) -> Cloud | None:
        """The cloud, with each point labelled by its row's name."""
        names = [each.name for each in self.records]
        order = sorted(range(len(names)), key=names.__getitem__)
        labels = tuple(names[at] for at in order)
        return self.cloud and replace(self.cloud, kinds=np.argsort(order), labels=labels)

    def listed(self, side: str, rows: Indexes) -> list[Change]:
        records = (self.records[row] for row in rows.tolist())
        ends = zip(listed(self.cloud, side, rows), records, strict=True)
        return [replace(change, name=its.name, label=its.label) for change, its in ends]


def check_names(name: str, key: str | int, records: list[Record]) -> None:
    counts = Counter(each.name for each in records)
    remedy = "; ", Argument("key"), " takes a column that gives each point a name of its own"
    if "" in counts:
        row = [each.name for each in records].index("")
        raise invalid(f"{name}: column {quote(key)} is empty for point {row:,}", *remedy)
    if len(counts) < len(records):
        ((shared, count),) = counts.most_common(1)
        raise invalid(f"{name}: column {quote(key)} has {quote(shared)} {count:,} times", *remedy)


def diff(a: Table, b: Table, tolerance: Rational, reflect: bool, limit: int) -> Difference:
    rows_of_b = {each.name: row for row, each in enumerate(b.records)}
    partners = np.array([rows_of_b.get(each.name, -1) for each in a.records], dtype=np.intp)
    ours, theirs = np.flatnonzero(partners >= 0), partners[partners >= 0]
    old, new = a.named(), b.named()
    found = overlay(old, new, tolerance, reflect)
    slant, ways, is_fitted = 0.0, [], False
    if old and new:
        pair = paired(old, new, tolerance)
        if is_fitted := 2 * len(found.ours) < len(ours) and len(found.ours) <= old.dimension:
            found = _by_least_squares(pair, ours, theirs, reflect)
        found = filled(found, pair)
        slant = _slant(pair, found, ours, theirs)
        if len(shown := np.setdiff1d(ours, found.ours)[:limit]):
            places = Exact(pair, found.motion).moved(old.exact(shown))
            ways = coordinates(new.exact(partners[shown]) - places)
    reason = explained(found, len(ours), tolerance, "leaves {} rows in place")
    if is_fitted:
        reason = "hardly a row stays within the tolerance, so the motion is a least-squares fit"
    pairs = {row: (a.records[row], b.records[partners[row]]) for row in ours.tolist()}
    shared, unshared = columns.headings(a.records, b.records)
    cells = columns.changes(pairs, shared, found.motion, slant)
    if unshared and pairs:
        reason += f"; only one table has {', '.join(map(quote, unshared))}, so that is not compared"
    moved, changed = np.setdiff1d(ours, found.ours), np.array(sorted(cells), dtype=np.intp)
    removed, added = others(old, ours), others(new, theirs)
    moves = zip(moved.tolist(), b.listed("b", partners[moved[:limit]]), ways, strict=False)
    edits = zip(changed.tolist(), b.listed("b", partners[changed[:limit]]), strict=False)
    return Difference(
        motion=found.motion,
        kept=len(np.setdiff1d(found.ours, changed)),
        best=len(found.ours) >= found.bound,
        residual=found.residual,
        tolerance=as_float(tolerance),
        reason=reason,
        moved=tuple(replace(change, a=row, by=by) for row, change, by in moves),
        changed=tuple(replace(change, a=row, columns=cells[row]) for row, change in edits),
        removed=tuple(a.listed("a", removed[:limit])),
        added=tuple(b.listed("b", added[:limit])),
        counts=counted(moved, changed, removed, added),
    )


def _by_least_squares(pair: Pair, ours: Indexes, theirs: Indexes, reflect: bool) -> Overlay:
    """A motion that keeps one or two rows exactly would tell nothing of how the others moved."""
    named = pair.a.subset(ours)
    hands = [named, named.mirrored()] if reflect else [named]
    misses = [least_squares(each.points, pair.b.points[theirs])[0].largest for each in hands]
    reflected = misses[-1] < misses[0] / 2
    limit = _ROOM_FOR_DIGITS * misses[reflected] + 8 * pair.slack
    loose = replace(pair, a=hands[reflected], limit=limit, tolerance=exactly(limit) * pair.a.unit)
    if not isinstance(match := check(loose, theirs, Budget(AMPLE_WORK)), Match):
        raise RuntimeError("a fit could not be proved within more than its own residual")
    return Overlay(match.motion(reflected), NO_ROWS, NO_ROWS, 0.0, len(ours))


def _slant(pair: Pair, found: Overlay, ours: Indexes, theirs: Indexes) -> float:
    """By how many radians the turn may be off, to judge by the rows that it was fitted to."""
    if len(found.ours) > pair.a.dimension or 2 * len(found.ours) >= len(ours):
        ours, theirs = found.ours, found.theirs
    if not len(ours) or not (spread := lengths(np.ptp(pair.a.points[ours], axis=0))):
        return 0.0
    gaps = Exact(pair, found.motion).fit.moved(pair.a.points[ours]) - pair.b.points[theirs]
    return float(4 * lengths(gaps).max() / spread)
