"""Finds the stored meshes that may be within T of a given one, where vertices share partners.

Tidy meshes are indexed by their welded vertices. Of any others, only the diameter is sure to be
kept, to within 2T.
"""

from collections.abc import Mapping

import numpy as np
import scipy
from gmpy2 import mpq

from congruo.tolerance.arrays import Rational, lengths
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.index import Invariants
from congruo.tolerance.meshes.welding import if_tidy

_MOST_OUTER_VERTICES = 1000
_HUGE = mpq(10) ** 300


class MeshIndex:
    def __init__(self, meshes: Mapping[int, Cloud], tolerance: Rational) -> None:
        """Of these meshes, which go by their numbers, none is stored yet."""
        tidy = {n: if_tidy(mesh, tolerance) for n, mesh in meshes.items()} if tolerance else {}
        self._seamless = {n for n, found in tidy.items() if found and not found.width}
        if len(self._seamless) == len(tidy):
            tidy = {}
        self._invariants = {
            n: Invariants(found.cloud, tolerance * 3 / 2) for n, found in tidy.items() if found
        }
        self._cells: dict[bytes, list[tuple[int, bytes]]] = {}
        self._numbers = np.array(list(tidy) if None in tidy.values() else [], dtype=np.intp)
        self._places = {n: place for place, n in enumerate(self._numbers.tolist())}
        bounds = [diameter(meshes[n], tolerance) for n in self._places]
        self._least, self._most = np.array(bounds).reshape(-1, 2).T
        self._stored = np.zeros(len(bounds), dtype=bool)
        self._stored_untidy = self._stored.copy()

    def store(self, number: int) -> None:
        if invariants := self._invariants.get(number):
            cell, measures = invariants.entry()
            self._cells.setdefault(cell, []).append((number, measures))
        if (place := self._places.get(number)) is not None:
            self._stored[place], self._stored_untidy[place] = True, invariants is None

    def candidates(self, number: int) -> list[int]:
        """It leaves out those that could match this mesh only one to one."""
        found: list[int] = []
        if invariants := self._invariants.get(number):
            found = invariants.candidates(lambda cell: self._cells.get(cell, ()))
            found = [each for each in found if not {each, number} <= self._seamless]
        if (place := self._places.get(number)) is not None:
            overlaps = (self._least <= self._most[place]) & (self._most >= self._least[place])
            stored = self._stored_untidy if invariants else self._stored
            found += self._numbers[overlaps & stored].tolist()
        return found


def diameter(mesh: Cloud, tolerance: Rational) -> tuple[float, float]:
    """Bounds on the mesh's diameter, each widened by T."""
    least = float(lengths(mesh.points - mesh.points[mesh.radii.argmax()]).max())
    most = 2 * mesh.radius
    outer = mesh.points[mesh.radii >= least - mesh.radius - 4 * mesh.error]
    if 1 < len(outer) <= _MOST_OUTER_VERTICES:
        least = most = float(scipy.spatial.distance.pdist(outer).max())
    margin = tolerance + 8 * mpq(mesh.error) * mesh.unit
    low, high = mpq(least) * mesh.unit - margin, mpq(most) * mesh.unit + margin
    return float(max(min(low, _HUGE), 0)), float(min(high, _HUGE))
