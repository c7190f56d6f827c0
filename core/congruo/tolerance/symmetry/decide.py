"""Which motions take a set to within T of itself?

1. A set at one spot has them all.
2. Points that lie within 2T of each other are taken together (`clumps.py`).
3. The frames give the motions, each with the permutation that it induces (`motions.py`).
4. If those do not form a group, the largest group among them is taken (`groups.py`).
5. A set on one line has every turn about it too (`axis.py`).
"""

from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from congruo.protocol import interrupt
from congruo.protocol.outcomes import Symmetry
from congruo.tolerance.arrays import Rational, as_float
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.fit import least_squares
from congruo.tolerance.pair import Pair, Test, any_matching
from congruo.tolerance.proof import Match
from congruo.tolerance.symmetry import groups
from congruo.tolerance.symmetry.axis import Axes, Axis
from congruo.tolerance.symmetry.clumps import clumps_of, too_crowded
from congruo.tolerance.symmetry.groups import Element, Subgroups
from congruo.tolerance.symmetry.motions import Motions, unmoved


def decide(
    cloud: Cloud,
    tolerance: Rational,
    is_mesh: bool = False,
    accepts: Test = any_matching,
) -> Symmetry:
    """`accepts` may refuse a matching of the cloud's rows, as an outline or faces do."""
    pair = Pair.of(cloud, cloud, tolerance)
    axes = Axes(pair)
    if spot := axes.spot():
        identity = Element.of(False, np.arange(len(cloud)))
        only = {identity: unmoved(cloud.dimension, identity.images)}
        name = "Kh" if cloud.dimension == 3 else "D∞"
        return _infinite(_symmetry(name, only, pair, True), 2 * spot.heights.max(), pair)

    line = axes.line()
    if (clumps := clumps_of(pair, is_mesh, bool(line))) is None:
        raise too_crowded(pair, is_mesh)
    motions = Motions(clumps.centroids)
    (identity, _), *others = motions.proved.items()
    fitting = {identity: unmoved(cloud.dimension, np.arange(len(cloud)))}
    is_open = axes.is_open or motions.is_open
    for element, proposed in others:
        interrupt.check()
        if match := clumps.confirmed(proposed, element.reflected):
            if is_accepted := accepts(match.matching):
                fitting[element] = match
            is_open |= is_accepted is None
    if not motions.is_closed or len(fitting) < len(motions.proved):
        subgroups = Subgroups({each: _misfit(each, clumps.centroids) for each in fitting})
        group = subgroups.largest()
        is_open |= subgroups.ran_out or (motions.is_ambiguous and len(group) < len(fitting))
        fitting = {each: fitting[each] for each in group}
    is_open |= clumps.is_open
    if line:
        return _of_line(line, fitting, pair, not is_open)
    name = groups.name(list(fitting), [_trace(*each) for each in fitting.items()], cloud.dimension)
    return _symmetry(name, fitting, pair, not is_open or name in ("Oh", "Ih"))


def _of_line(line: Axis, group: dict[Element, Match], pair: Pair, best: bool) -> Symmetry:
    """The group of a set on one line: C∞v, or D∞h if a motion swaps its ends."""
    identity = next(iter(group))
    unswapped = {each: match for each, match in group.items() if each.packed == identity.packed}
    name, residual = "C∞v", 2 * line.heights.max()
    if swaps := [match for each, match in group.items() if each not in unswapped]:
        # On an exact line, the motion that was proved stands for all that swap its ends.
        farthest = line.reversal(swaps[0].matching) if residual else 0.0
        if farthest <= pair.limit:
            name, residual = "D∞h", max(residual, farthest)
        else:
            group, best = unswapped, False
    return _infinite(_symmetry(name, group, pair, best), residual, pair)


def _infinite(found: Symmetry, residual: float, pair: Pair) -> Symmetry:
    residual = max(found.residual, as_float(mpq(float(residual)) * pair.a.unit))
    return replace(found, order=0, rotations=0, residual=residual)


def _symmetry(name: str, group: dict[Element, Match], pair: Pair, best: bool) -> Symmetry:
    ordered = sorted(group.items(), key=lambda each: (each[0].reflected, -round(_trace(*each), 6)))
    return Symmetry(
        algorithm="symmetry",
        group=name,
        order=len(group),
        rotations=sum(not each.reflected for each in group),
        motions=[match.motion(element.reflected) for element, match in ordered],
        residual=float(max(group.values(), key=lambda match: match.squared_residual).residual),
        best=best,
    )


def _trace(element: Element, match: Match) -> float:
    *others, last = map(float, match.rotation.diagonal().tolist())
    return sum(others) + (-last if element.reflected else last)


def _misfit(element: Element, pair: Pair) -> float:
    ours = pair.in_hand(element.reflected).a
    return least_squares(ours.points, pair.b.points[element.images])[0].largest
