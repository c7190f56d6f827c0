"""The most pairs that some edges allow: by counting alone, and under one motion."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from congruo.partial.checking import Misfit, check
from congruo.partial.placing import distance_error
from congruo.partial.sets import Edges
from congruo.tolerance.arrays import Indexes, lengths
from congruo.tolerance.budget import CALL, Budget
from congruo.tolerance.matching import greatest_flow
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Match
from congruo.tolerance.sites import Sites


class Pairs(NamedTuple):
    """Sites of A and of B, and how many points of the one have partners at the other."""

    ours: Indexes
    theirs: Indexes
    amounts: Indexes

    @property
    def total(self) -> int:
        return int(self.amounts.sum())


def amounts_of(edges: Edges, a: Sites, b: Sites) -> Indexes:
    """How many points each edge pairs up in a greatest matching, which prefers the nearest."""
    amounts: Indexes = np.minimum(a.weights[edges.ours], b.weights[edges.theirs])
    if not len(rivals := np.flatnonzero(_is_repeated(edges.ours) | _is_repeated(edges.theirs))):
        return amounts
    rivals = rivals[np.argsort(edges.gaps[rivals], kind="stable")]
    (ours, our_firsts, lefts), (theirs, their_firsts, rights) = (
        np.unique(ends[rivals], return_index=True, return_inverse=True) for ends in edges[:2]
    )
    mutual, start = np.intersect1d(our_firsts, their_firsts), np.zeros_like(rivals)
    start[mutual] = amounts[rivals[mutual]]
    amounts[rivals] = greatest_flow(a.weights[ours], b.weights[theirs], lefts, rights, start)
    return amounts


def most_pairs(edges: Edges, a: Sites, b: Sites) -> Pairs:
    used = np.flatnonzero(amounts := amounts_of(edges, a, b))
    return Pairs(edges.ours[used], edges.theirs[used], amounts[used])


def _is_repeated(sites: Indexes) -> np.typing.NDArray[np.bool_]:
    _, places, counts = np.unique(sites, return_inverse=True, return_counts=True)
    return counts[places] > 1


class Sides(NamedTuple):
    """A or its mirror image, and B. The sites of A are those of the set as it was given."""

    pair: Pair
    reflected: bool
    a: Sites
    b: Sites

    def check(self, ours: Indexes, theirs: Indexes, budget: Budget) -> Match | Misfit:
        some = replace(self.pair, a=self.pair.a.subset(self.a.rows[ours]))
        return check(some, self.b.rows[theirs], budget)


def exhaust(
    sides: Sides,
    edges: Edges,
    sure: Indexes,
    goal: Callable[[], int],
    note: Callable[[Pairs, Match], None],
    budget: Budget,
) -> int:
    """Notes each matching that reaches the goal under one motion, which the `sure` edges obey too.

    Where the greatest matching does not fit, its worst pair is either left out or made sure. A sure
    pair rules out every edge that disagrees with it. Returns the size of the greatest matching that
    could be neither proved nor refuted.
    """
    stack, doubt = [(np.arange(len(edges.ours)), sure, len(sure))], 0
    while stack:
        live, sure, unheeded = stack.pop()
        budget.spend(3 * CALL + len(live))
        for edge in sure[len(sure) - unheeded :]:
            live = live[_agree(sides, edges.at(live), edges.ours[edge], edges.theirs[edge])]
        amounts = amounts_of(edges.at(live), sides.a, sides.b)
        if amounts.sum() < goal() or (unheeded and _cannot_fit(sides, edges.at(sure), budget)):
            continue
        used, amounts = live[amounts > 0], amounts[amounts > 0]
        fitted = np.union1d(used, sure)
        result = sides.check(edges.ours[fitted], edges.theirs[fitted], budget)
        if isinstance(result, Match):
            note(Pairs(edges.ours[used], edges.theirs[used], amounts), result)
            continue
        blamed = fitted[result.core.pairs[np.argsort(-result.core.weights, kind="stable")]]
        choices = np.concatenate([blamed, used])
        if len(choices := choices[~np.isin(choices, sure)]):
            stack += (live, np.append(sure, choices[0]), 1), (live[live != choices[0]], sure, 0)
        else:
            doubt = max(doubt, int(amounts.sum()))
    return doubt


def _agree(sides: Sides, edges: Edges, ours: int, theirs: int) -> Indexes:
    a, b = sides.a, sides.b
    spans = lengths(a.points[edges.ours] - a.points[ours])
    their_spans = lengths(b.points[edges.theirs] - b.points[theirs])
    # A site of one point has one partner.
    is_rival = (edges.ours == ours) & (edges.theirs != theirs) & (a.weights[ours] == 1)
    is_rival |= (edges.theirs == theirs) & (edges.ours != ours) & (b.weights[theirs] == 1)
    return np.flatnonzero((np.abs(spans - their_spans) <= distance_error(sides.pair)) & ~is_rival)


def _cannot_fit(sides: Sides, edges: Edges, budget: Budget) -> bool:
    result = sides.check(edges.ours, edges.theirs, budget)
    return isinstance(result, Misfit) and result.is_proved(budget)
