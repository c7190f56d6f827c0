"""The distinct places of a set, each with a weight, in a k-d tree.

A label is one more coordinate, so large that points of different labels are never neighbours.
SciPy loads `scipy.spatial` on first use, which spares the answers that need no tree.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from congruo.tolerance.arrays import CHUNK, Floats, Indexes, equal_runs, lengths

_LABEL_GAP = 2.0**100
FAR = _LABEL_GAP / 2
"""Beyond any distance between points of one label."""
_PROFILE_RANKS = 7
_CELLS = 32.0
"""Along each axis."""


class Sites:
    def __init__(
        self, points: Floats, kinds: Indexes, cell: float = 0.0, sorts: Indexes | None = None
    ) -> None:
        """With a `cell`, all points in one cube of that side count as one site. `sorts` divides
        the points more finely than `kinds` does, and points of two sorts never share a site."""
        self._is_labelled = bool(kinds.any())
        places = np.floor(points / cell) if cell else points
        self.members, starts = _grouped(places, kinds if sorts is None else sorts)
        """The set's rows, site by site."""
        self.rows = self.members[starts]
        """A row for each site."""
        self.weights = np.diff(starts, append=len(points))
        self.points = points.take(self.rows, axis=0)
        self.kinds = kinds[self.rows]
        self.has_repeats = len(starts) < len(points)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def starts(self) -> Indexes:
        """Where each site's rows start in `members`."""
        starts: Indexes = self.weights.cumsum() - self.weights
        return starts

    @cached_property
    def radii(self) -> Floats:
        return lengths(self.points)

    def nearest(
        self, places: Floats, kinds: Indexes, count: int = 1, within: float = FAR
    ) -> tuple[Floats, Indexes]:
        """A row of `count` distances and sites for each place; infinite where none is `within`."""
        queries = self._with_labels(places, kinds)
        distances, sites = self._tree.query(queries, count, distance_upper_bound=within)
        return distances.reshape(-1, count), sites.reshape(-1, count)

    def closest(
        self, places: Floats, kinds: Indexes, within: float = FAR
    ) -> tuple[Floats, Indexes]:
        distances, sites = self.nearest(places, kinds, 1, within)
        return distances[:, 0], sites[:, 0]

    def ranked(self, places: Floats, kinds: Indexes, ranks: int, within: float = FAR) -> Floats:
        """The distances to the nearest points, with a repeated point counted each time."""
        distances, sites = self.nearest(places, kinds, ranks, within)
        if self.has_repeats and ranks > 1:
            passed = self.weights.take(sites, mode="clip").cumsum(axis=1)
            columns = np.stack([(passed <= rank).sum(axis=1) for rank in range(ranks)], axis=1)
            return np.take_along_axis(distances, columns, axis=1)
        return distances

    @cached_property
    def profiles(self) -> Floats:
        """Each site's distances to its nearest neighbours, which no motion changes."""
        parts = [slice(start, start + CHUNK) for start in range(0, len(self), CHUNK)]
        found = [self.ranked(self.points[p], self.kinds[p], _PROFILE_RANKS)[:, 1:] for p in parts]
        return np.minimum(np.concatenate(found), FAR)

    @cached_property
    def separation(self) -> float:
        """The least distance between two sites of one label."""
        return float(self.nearest(self.points, self.kinds, 2)[0][:, 1].min())

    def pairs(self, radius: float, most: int) -> Indexes | None:
        """A row for each two sites within the radius, or None if there are more than `most`."""
        if self.separation > radius:
            return np.empty((0, 2), np.intp)
        if self._tree.count_neighbors(self._tree, radius) > len(self) + 2 * most:
            return None
        found: Indexes = self._tree.query_pairs(radius, output_type="ndarray")
        return found

    def crowd(self, radius: float) -> int:
        """The most sites within the radius of any in a sample."""
        sample = slice(None, None, len(self) // 16 + 1)
        queries = self._with_labels(self.points[sample], self.kinds[sample])
        return int(self._tree.query_ball_point(queries, radius, return_length=True).max())

    @cached_property
    def _tree(self) -> Any:
        return scipy.spatial.cKDTree(
            self._with_labels(self.points, self.kinds), balanced_tree=False
        )

    def _with_labels(self, places: Floats, kinds: Indexes) -> Floats:
        return np.column_stack([places, kinds * _LABEL_GAP]) if self._is_labelled else places


def _grouped(places: Floats, kinds: Indexes) -> tuple[Indexes, Indexes]:
    """Sorted along some direction, which also keeps successive queries close in the tree.

    A large set is sorted cell by cell, so that its tree is built and searched within the cache.
    """
    heights = places[:, 0] + places[:, 1] / np.pi + places[:, -1] / np.e**2
    if len(places) > CHUNK and (size := max(places.max(), -places.min())):
        cells = np.floor(places / size * (_CELLS / 2)) @ _CELLS ** np.arange(places.shape[1])
        heights = cells + heights / (4 * size)
    order = np.argsort(heights)
    if np.diff(heights[order]).all():
        return order, np.arange(len(places))
    return equal_runs(np.column_stack([places, kinds]))
