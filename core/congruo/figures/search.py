"""Every figure within the tolerance of a given one, each with the nearest motion that was found."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from congruo.figures.decide import decide
from congruo.figures.figure import Figure
from congruo.protocol.outcomes import Verdict
from congruo.tolerance.arrays import as_arrays, exactly
from congruo.tolerance.nearest import best_match
from congruo.tolerance.pair import Pair
from congruo.tolerance.scaled.factor import after, rational_root


def verdicts(
    query: Figure | None, figures: Sequence[Figure | None], reflect: bool, scale: bool
) -> Iterator[Verdict]:
    """A verdict for each figure. Identical figures, which libraries have many of, share one."""
    known: dict[object, Verdict] = {}
    for each in figures:
        # A table and a MULTIPOINT have one digest, but only the table can match a polygon.
        key = each and (each.digest, each.faces is None, each.is_mesh, each.tolerance)
        if key not in known:
            verdict = decide(query, each, reflect, scale)
            known[key] = _nearer(query, each, verdict) if query and each else verdict
        yield known[key]


def _nearer(a: Figure, b: Figure, verdict: Verdict) -> Verdict:
    if not (verdict.motion and verdict.residual and verdict.matching):
        return verdict
    pairs = np.array([each for each in enumerate(verdict.matching) if each[1] is not None])
    if a.is_mesh and b.is_mesh and not len(np.unique(pairs[:, 1])) == len(a.cloud) == len(b.cloud):
        # Where partners are shared, the matching holds only half of the pairs.
        return verdict
    motion = verdict.motion
    row = as_arrays(motion)[0][0]
    factor = rational_root(row @ row) or mpq(1)
    ours = a.cloud if motion.scale is None else a.cloud.resized(factor)
    pair = Pair.of(ours, b.cloud, exactly(min(verdict.residual, 1e308))).in_hand(motion.reflected)
    rows = a.rows[pairs[:, 0]], b.rows[pairs[:, 1]]
    pair = replace(pair, a=pair.a.subset(rows[0]), b=pair.b.subset(rows[1]))
    match = best_match(pair, np.arange(len(pairs)))
    if match is None or float(match.residual) >= verdict.residual:
        return verdict
    nearer = match.motion(motion.reflected)
    nearer = nearer if motion.scale is None else after(nearer, factor)
    return replace(verdict, motion=nearer, residual=float(match.residual))
