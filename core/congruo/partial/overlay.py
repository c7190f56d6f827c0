"""Lays one set over another: the motion that keeps the most points, and the rows that it pairs."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from gmpy2 import sqrt

from congruo.algebra.motion import Motion
from congruo.partial.aligning import align
from congruo.partial.checking import Exact
from congruo.partial.pairing import most_pairs
from congruo.partial.sets import Edges, Whole, distinct, paired, rows_of
from congruo.tolerance.arrays import Indexes, Rational, as_arrays, as_motion, lengths
from congruo.tolerance.budget import AMPLE_WORK, Budget
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import decide
from congruo.tolerance.pair import Pair

NO_ROWS: Indexes = np.empty(0, np.intp)


class Overlay(NamedTuple):
    """A motion, and the rows of a and of b that it brings together."""

    motion: Motion
    ours: Indexes
    theirs: Indexes
    residual: float
    bound: int
    """No motion brings more together than this."""
    ran_out: bool = False


def overlay(a: Cloud | None, b: Cloud | None, tolerance: Rational, reflect: bool) -> Overlay:
    dimension = next((each.dimension for each in (a, b) if each), 2)
    nothing = Overlay(Motion.identity(dimension), NO_ROWS, NO_ROWS, 0.0, 0)
    if a is None or b is None or not (most := (Counter(a.census) & Counter(b.census)).total()):
        return nothing
    if most == len(a) == len(b):
        # A copy is quicker to find as a whole, above all where points crowd.
        verdict, matching = decide(a, b, tolerance, reflect)
        if verdict.motion and matching is not None:
            return Overlay(verdict.motion, np.arange(most), matching, verdict.residual or 0.0, most)
        most -= verdict.congruent is False
    pair = paired(a, b, tolerance)
    (a, ours), (b, theirs) = _with_labels_of(pair.a, pair.b), _with_labels_of(pair.b, pair.a)
    is_swapped = len(b) < len(a)
    facing = replace(pair, a=b, b=a) if is_swapped else replace(pair, a=a, b=b)
    best, bound, ran_out = align(facing, reflect, most)
    if best is None:
        return nothing._replace(bound=bound, ran_out=ran_out)
    sides, (lefts, rights, amounts), match = best
    rows = rows_of(sides.a, lefts.repeat(amounts)), rows_of(sides.b, rights.repeat(amounts))
    motion = match.motion(sides.reflected)
    if is_swapped:
        rows, motion = rows[::-1], _inverse(motion)
    return Overlay(motion, ours[rows[0]], theirs[rows[1]], float(match.residual), bound, ran_out)


def filled(found: Overlay, pair: Pair) -> Overlay:
    """Adds any further pairs that its motion brings together. One proved best has none."""
    if len(found.ours) >= found.bound:
        return found
    ours, theirs = together(pair, found)
    if not len(ours):
        return found
    exact = Exact(pair, found.motion)
    worst = [lengths(exact.fit.moved(pair.a.points[ours]) - pair.b.points[theirs]).argmax()]
    (gap,) = exact.moved(pair.a.exact(ours[worst])) - pair.b.exact(theirs[worst])
    return found._replace(
        ours=np.append(found.ours, ours),
        theirs=np.append(found.theirs, theirs),
        residual=max(found.residual, float(sqrt(gap @ gap))),
    )


def explained(
    found: Overlay, size: int, tolerance: Rational, keeps: str = "keeps {} points"
) -> str:
    """Says whether the motion is the best, and if not, why. `size` is that of the smaller set."""
    kept = len(found.ours)
    if kept >= found.bound:
        reason = f"no motion {keeps.format('more')}"
    elif 2 * found.bound < size:
        reason = f"no motion {keeps.format('half of the')}, so the best one was not sought"
    elif found.ran_out:
        reason = "the search reached its limit of work, so another motion may do better"
    else:
        reason = "another motion may do better, since some come close to the tolerance"
    if 2 * kept < size and not tolerance:
        reason += "; with no tolerance, points that were rounded do not match"
    return reason


def others(cloud: Cloud | None, *taken: Indexes) -> Indexes:
    return np.delete(np.arange(len(cloud or ())), np.concatenate(taken))


def _with_labels_of(cloud: Cloud, other: Cloud) -> tuple[Cloud, Indexes]:
    rows = np.flatnonzero(np.bincount(other.kinds, minlength=len(cloud.labels))[cloud.kinds])
    return cloud if len(rows) == len(cloud) else cloud.subset(rows), rows


def _inverse(motion: Motion) -> Motion:
    matrix, translation = as_arrays(motion)
    return as_motion(matrix.T, -matrix.T @ translation, motion.reflected)


def together(pair: Pair, found: Overlay) -> tuple[Indexes, Indexes]:
    """Of the rows that the overlay leaves out, those that its motion brings within T."""
    ours, theirs = others(pair.a, found.ours), others(pair.b, found.theirs)
    if not (len(ours) and len(theirs)):
        return NO_ROWS, NO_ROWS
    rest = replace(pair, a=pair.a.subset(ours), b=pair.b.subset(theirs))
    exact, a = Exact(rest, found.motion), distinct(rest.a)
    whole = Whole(rest.b, Budget(AMPLE_WORK))
    places, radius, b = exact.fit.moved(a.points), pair.limit + 2 * pair.slack, whole.sites
    edges = Edges.joined([*whole.around(places, a.kinds, radius, is_complete=False)])
    edges = edges.at(np.flatnonzero(exact.are_within(a.rows[edges.ours], b.rows[edges.theirs])))
    lefts, rights, amounts = most_pairs(edges, a, b)
    rows = ours[rows_of(a, lefts.repeat(amounts))], theirs[rows_of(b, rights.repeat(amounts))]
    order = np.argsort(rows[0])
    return rows[0][order], rows[1][order]
