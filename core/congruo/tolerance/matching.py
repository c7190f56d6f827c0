"""One-to-one matchings. Entry i of a matching is the row of B that row i of A goes to."""

import numpy as np
import scipy

from congruo.tolerance.arrays import Floats, Indexes
from congruo.tolerance.budget import CALL, Budget
from congruo.tolerance.fit import Fit
from congruo.tolerance.pair import Pair
from congruo.tolerance.sites import Sites

_MOST_EDGES = 16_000_000
_MOST_NEIGHBOURS = 48
_CELLS_IN_RADIUS = 4


def by_choice(a: Sites, b: Sites, chosen: Indexes) -> Indexes | None:
    """The matching in which each site of a has its choice, if b has room for just that."""
    if not np.array_equal(np.bincount(chosen, a.weights, len(b)), b.weights):
        return None
    if a.has_repeats or b.has_repeats:
        return _of_flows(a, b, np.arange(len(a)), chosen, a.weights)
    matching = np.empty_like(chosen)
    matching[a.rows] = b.rows[chosen]
    return matching


def by_choice_of_b(a: Sites, b: Sites, chosen: Indexes) -> Indexes | None:
    backwards = by_choice(b, a, chosen)
    return None if backwards is None else _inverse(backwards)


def by_halving(pair: Pair, fit: Fit) -> Indexes:
    """Cuts both sets in half by count, again and again, and pairs off the parts.

    It always gives a matching, needs no tree, and does well where points crowd.
    """
    sides = fit.moved(pair.a.points), pair.b.points
    orders = [np.argsort(cloud.kinds, kind="stable") for cloud in (pair.a, pair.b)]
    parts, places = pair.a.kinds[orders[0]], np.arange(len(pair.a))
    # Askew, so that no cut runs along a row of a grid.
    dimension = pair.a.dimension
    axes = np.linalg.qr(np.sin(np.arange(1, dimension**2 + 1) ** 2).reshape(dimension, -1))[0]
    ours, theirs = (side @ axes for side in sides)
    while len(starts := np.flatnonzero(np.diff(parts, prepend=-1))) < len(parts):
        sizes, ordered = np.diff(starts, append=len(parts)), ours[orders[0]]
        widths = np.maximum.reduceat(ordered, starts) - np.minimum.reduceat(ordered, starts)
        widest = widths.argmax(axis=1).repeat(sizes)
        orders = [
            order[np.lexsort((side[order, widest], parts))]
            for order, side in zip(orders, (ours, theirs), strict=True)
        ]
        firsts, middles = starts.repeat(sizes), (starts + sizes // 2).repeat(sizes)
        parts = np.where(places < middles, firsts, middles)
    return orders[1][_inverse(orders[0])]


def within(pair: Pair, fit: Fit, radius: float, budget: Budget) -> tuple[Indexes | None, bool]:
    """A matching with no pair much beyond the radius, and whether every such pair was considered.

    Where points crowd, their pairs would fill an n × n table. So each point keeps its nearest few,
    and if that fails, the points in one small cell are taken together.
    """
    a, b = pair.a.sites, pair.b.sites
    matching, is_complete = _by_flow(a, b, fit.moved(a.points), radius, budget)
    if matching is None and not is_complete:
        cell = radius / _CELLS_IN_RADIUS
        a = Sites(fit.moved(pair.a.points), pair.a.kinds, cell)
        b = Sites(pair.b.points, pair.b.kinds, cell)
        matching, _ = _by_flow(a, b, a.points, radius, budget)
    return matching, is_complete


def _by_flow(
    a: Sites, b: Sites, moved: Floats, radius: float, budget: Budget
) -> tuple[Indexes | None, bool]:
    count = min(_MOST_NEIGHBOURS, _MOST_EDGES // len(a), len(b) + 1)
    budget.look_up(len(a) + 10 * CALL)
    distances, neighbours = b.nearest(moved, a.kinds, count, radius)
    is_edge = np.isfinite(distances)
    is_complete = not is_edge[:, -1].any()
    lefts, rights = np.nonzero(is_edge)[0], neighbours[is_edge]
    budget.spend(len(lefts))
    if not (is_edge[:, 0].all() and np.bincount(rights, minlength=len(b)).all()):
        return None, is_complete

    amounts = greatest_flow(a.weights, b.weights, lefts, rights, np.zeros_like(lefts))
    if amounts.sum() < len(a.members):
        return None, is_complete
    return _of_flows(a, b, lefts, rights, amounts), is_complete


def greatest_flow(
    supply: Indexes, demand: Indexes, lefts: Indexes, rights: Indexes, start: Indexes
) -> Indexes:
    """How much each edge carries, when as much as possible does. It adds to the flow `start`."""
    source, sink = len(supply) + len(demand), len(supply) + len(demand) + 1
    ends, used = rights + len(supply), np.flatnonzero(start)
    tails = [np.full(len(supply), source), lefts, ends[used], np.arange(len(supply), source)]
    heads = [np.arange(len(supply)), ends, lefts[used], np.full(len(demand), sink)]
    capacities = [
        supply - np.bincount(lefts, start, len(supply)),
        supply[lefts],
        start[used],
        demand - np.bincount(rights, start, len(demand)),
    ]
    room, *edges = (np.concatenate(each).astype(np.int32) for each in (capacities, tails, heads))
    graph = scipy.sparse.csr_array((room, edges), shape=(sink + 1, sink + 1))
    result = scipy.sparse.csgraph.maximum_flow(graph, source, sink)
    amounts: Indexes = start + result.flow[lefts, ends]
    return amounts


def _of_flows(a: Sites, b: Sites, lefts: Indexes, rights: Indexes, amounts: Indexes) -> Indexes:
    """Hands out each site's rows to the flows that leave it or enter it."""
    ours = a.members[_inverse(np.argsort(lefts.repeat(amounts), kind="stable"))]
    theirs = b.members[_inverse(np.argsort(rights.repeat(amounts), kind="stable"))]
    return theirs[_inverse(ours)]


def _inverse(permutation: Indexes) -> Indexes:
    backwards = np.empty_like(permutation)
    backwards[permutation] = np.arange(len(permutation))
    return backwards
