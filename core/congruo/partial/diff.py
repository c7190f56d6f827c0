"""What differs between two sets, once the motion that keeps the most points has been undone."""

from collections.abc import Iterable, Sized
from dataclasses import replace

from congruo.partial.outcomes import KINDS, Change, Coordinates, Difference
from congruo.partial.overlay import NO_ROWS, Overlay, explained, filled, others, overlay, together
from congruo.partial.sets import paired, unlabelled
from congruo.protocol import interrupt
from congruo.tolerance.arrays import CHUNK, Indexes, Rational, Rationals, as_float, fraction
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.pair import Pair


def diff(
    a: Cloud | None, b: Cloud | None, tolerance: Rational, reflect: bool, limit: int
) -> Difference:
    """None is an empty set. Each list is cut at the limit."""
    found, relabelled = overlay(a, b, tolerance, reflect), (NO_ROWS, NO_ROWS)
    if a and b:
        pair = paired(a, b, tolerance)
        if len(pair.a.labels) > 1 and _is_weak(found, pair):
            found = _or_by_position(found, pair, reflect)
        found = filled(found, pair)
        if len(pair.a.labels) > 1:
            relabelled = together(_by_position(pair), found)
    removed, added = (
        others(each, kept, changed)
        for each, kept, changed in zip((a, b), (found.ours, found.theirs), relabelled, strict=True)
    )
    olds, news = listed(a, "a", relabelled[0][:limit]), listed(b, "b", relabelled[1][:limit])
    changed = [
        replace(new, a=old.a, columns={"label": (old.label, new.label)})
        for old, new in zip(olds, news, strict=True)
    ]
    return Difference(
        motion=found.motion,
        kept=len(found.ours),
        best=len(found.ours) >= found.bound,
        residual=found.residual,
        tolerance=as_float(tolerance),
        reason=explained(found, min(len(a or ()), len(b or ())), tolerance),
        changed=tuple(changed),
        removed=listed(a, "a", removed[:limit]),
        added=listed(b, "b", added[:limit]),
        counts=counted((), relabelled[0], removed, added),
    )


def counted(*lists: Sized) -> dict[str, int]:
    return dict(zip(KINDS, map(len, lists), strict=True))


def listed(cloud: Cloud | None, side: str, rows: Indexes) -> tuple[Change, ...]:
    changes: list[Change] = []
    for start in range(0, len(rows), CHUNK):
        interrupt.check()
        assert cloud
        some = rows[start : start + CHUNK]
        for row, point in zip(some.tolist(), coordinates(cloud.exact(some)), strict=True):
            a, b = (row, None) if side == "a" else (None, row)
            changes.append(Change(a=a, b=b, point=point, label=cloud.labels[cloud.kinds[row]]))
    return tuple(changes)


def coordinates(points: Iterable[Rationals]) -> list[Coordinates]:
    return [tuple(map(fraction, point)) for point in points]


def _by_position(pair: Pair) -> Pair:
    return replace(pair, a=unlabelled(pair.a), b=unlabelled(pair.b))


def _is_weak(found: Overlay, pair: Pair) -> bool:
    """Whether too few points are kept to be sure of the motion."""
    kept, size = len(found.ours), min(len(pair.a), len(pair.b))
    return kept < size and (kept <= pair.a.dimension or 2 * kept < size)


def _or_by_position(found: Overlay, pair: Pair, reflect: bool) -> Overlay:
    """If most labels have changed, only the positions tell the motion."""
    plain = _by_position(pair)
    placed = overlay(plain.a, plain.b, pair.tolerance, reflect)
    other = placed._replace(ours=NO_ROWS, theirs=NO_ROWS, bound=found.bound)
    other = filled(other, pair)._replace(ran_out=found.ran_out)
    size, in_place = min(len(pair.a), len(pair.b)), len(found.ours) + len(together(plain, found)[0])
    is_decisive = 2 * len(found.ours) < size <= 2 * len(placed.ours)
    is_better = len(placed.ours) > in_place and (is_decisive or len(other.ours) >= len(found.ours))
    return other if is_better else found
