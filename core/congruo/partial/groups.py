"""Groups of a set's sites, such that any motion which keeps enough points keeps a whole group.

If at most k sites lose all their points, then one of k + 1 disjoint groups loses no site. Where the
set is too small for k + 1 bases, it is cut into blocks instead, so few that one must hold a base of
kept sites, and every base of every block is a group.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.spatial import cKDTree

from congruo.tolerance.arrays import Floats, Indexes, lengths

_CHOICES = 24
_APART = 4
"""The least distance between two sites of a group, in tolerances."""
_SHORT_BASE = 8
"""A base that cannot grow spans at most so many spacings, and is only as long as T requires."""


class Groups:
    def __init__(self, points: Floats, weights: Indexes, rarity: Indexes, limit: float) -> None:
        """`rarity` is how many sites of the other set have each site's label."""
        self._points, self._limit = points, limit
        self._heaviest = np.sort(weights)[::-1].cumsum()
        radii = lengths(points)
        self._radius = float(radii.max())
        # Few sites of the other set are as far out as the outermost.
        self._best_first = np.lexsort((-radii, rarity))
        self._shuffled = np.random.default_rng(0).permutation(len(points))
        self._tree = cKDTree(points, balanced_tree=False, compact_nodes=False)

    def sample(self, count: int) -> Indexes:
        """Scattered over the set, and the same every time."""
        return self._shuffled[:count]

    def near(self, places: Floats, count: int) -> Indexes:
        """A row of the nearest sites for each place."""
        count = min(count, len(self._points))
        sites: Indexes = self._tree.query(places, count)[1].reshape(-1, count)
        return sites

    def for_keeping(self, goal: int, largest: int, is_scattered: bool) -> Iterator[Indexes]:
        """A group starts with a site that has few possible partners, or if scattered, with any."""
        count, dimension = self._points.shape
        kept = int(np.searchsorted(self._heaviest, goal)) + 1
        groups, seeds = count - kept + 1, self._shuffled if is_scattered else self._best_first
        if (size := min(largest, count // groups)) >= dimension or kept == 1:
            yield from self._disjoint([size] * groups, seeds)
            return
        size = min(dimension, kept)
        blocks = (kept - 1) // (size - 1)
        for block in self._disjoint([(count + at) // blocks for at in range(blocks)], seeds):
            yield from map(np.array, combinations(block, size))

    def _disjoint(self, sizes: list[int], seeds: Indexes) -> Iterator[Indexes]:
        """Groups of these sizes.

        Each has a seed, its neighbours, and then sites ever farther off.
        """
        used, chance = set[int](), np.random.default_rng(0)
        firsts, others = (
            (site for site in map(int, order) if site not in used)
            for order in (seeds, self._shuffled)
        )
        for size in sizes:
            used.add(seed := next(firsts))
            group, start = [seed], self._points[seed]
            ways = self._points[chance.integers(len(self._points), size=size - 1)] - start
            for choices in self.near(start + self._shares(size)[:, None] * ways, _CHOICES).tolist():
                free = (site for site in choices if site not in used)
                apart = (site for site in free if self._is_apart(site, group))
                group.append(next(others) if (site := next(apart, None)) is None else site)
                used.add(group[-1])
            yield np.array(group)

    def _shares(self, size: int) -> Floats:
        """How far across the set each of a group's other sites should lie."""
        dimension, spacing = self._points.shape[1], self._spacing
        step = spacing / max(self._radius, spacing)
        if size <= dimension + 1:
            return np.full(size - 1, min(1, _SHORT_BASE * min(self._limit / spacing, step)))
        near = dimension - 1 + size // 8
        between = (size - 1 - near) // 3
        growing = step ** np.linspace(1, 0, between + 2)[1:-1]
        return np.concatenate([np.zeros(near), growing, np.ones(size - 1 - near - between)])

    def _is_apart(self, site: int, group: list[int]) -> bool:
        """A site that all but repeats another tells nothing of the motion."""
        return bool(lengths(self._points[group] - self._points[site]).min() > _APART * self._limit)

    @cached_property
    def _spacing(self) -> float:
        places = self._points[self.sample(_CHOICES)]
        gaps = lengths(self._points[self.near(places, _CHOICES)] - places[:, None])
        gaps[gaps <= _APART * self._limit] = self._radius
        return float(np.median(gaps.min(axis=1))) or 1.0
