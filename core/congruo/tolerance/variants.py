"""Tells apart variants of one part, which differ in too few points for `index.py` to see.

A point's mark is its label, its radius, and its distances to its nearest neighbours. Between two
sets within T, partners' marks differ by at most 2T in each length. So a stored set is a candidate
only if it has a mark close to every mark of the sought set, and a point that was moved has a mark
that few other variants have.

Marks fall into the cells of a grid, and a cell holds a bit for each set that has a mark in it. The
sets that remain are checked against the rarest marks themselves. It never misses a set.
"""

import itertools
import operator
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from congruo.protocol import interrupt
from congruo.tolerance.arrays import Rational
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.index import Entry, Invariants, steps_for
from congruo.tolerance.sites import Sites

Name = TypeVar("Name", bound=Hashable)

CROWD = 16
"""With more candidates than this, their marks are quicker than comparing each."""

TINY = 6
"""The grid of `index.py` has every radius of so few points, and marks would add little."""
_CELL_STEPS = 10
_ERROR_STEPS = 1 / 16
_STRIDES = np.array(
    [0x2545F4914F6CDD1D, 0x5851F42D4C957F2D, 0x369DEA0F31A53F85, 0x27BB2EE687B0B0FD]
)
"""Odd multipliers that make one number of a cell's four. Two cells may share it, to no harm."""
_RAREST = 6
_BLOCK = 2048
"""Sets to a block, so that a cell's bits stay few."""
_CELL_BYTES = 100 + _BLOCK // 16


class _Grid(NamedTuple):
    """A set's marks, in steps of one size."""

    name: Hashable
    marks: NDArray[np.float32]
    """A row for each length, and a column for each point."""
    reach: float


class Marks:
    """A set as `Variants` takes it. It costs a search for each point's neighbours."""

    def __init__(self, cloud: Cloud, tolerance: Rational) -> None:
        # Neighbours of any label count, since a point may be the only one with its own.
        sites = Sites(cloud.points, np.zeros(len(cloud), np.intp))
        distances = np.empty((len(cloud), min(len(cloud) - 1, sites.profiles.shape[1])))
        distances[sites.members] = sites.profiles[:, : distances.shape[1]].repeat(sites.weights, 0)
        lengths = np.vstack([cloud.radii, distances.T])
        self.kinds = cloud.kinds
        self.grids = []
        """Its marks in its own step, and then in any step that a set within T of it may have."""
        for step in steps_for(cloud.exact_radius, tolerance, tolerance):
            marks = (lengths * (float(cloud.unit / step) if cloud.radius else 0)).astype(np.float32)
            # Both sets' marks are rounded to 32 bits, and so is their difference.
            reach = 2 * float(tolerance / step) + _ERROR_STEPS + float(marks.max()) * 2.0**-23
            self.grids.append(_Grid((cloud.dimension, len(cloud), step), marks, reach))

    def own_cells(self) -> set[int]:
        places = _cell_numbers(self.grids[0].marks, 0)
        return set((_STRIDES[: len(places)] @ places + self.kinds).tolist())

    def cells_near(self, grid: _Grid) -> list[list[int]]:
        """For each point, the cells within reach of its mark. Reach is at most half a cell."""
        low, high = (_cell_numbers(grid.marks, side * grid.reach) for side in (-1, 1))
        strides = _STRIDES[: len(low)]
        corners = np.array(list(itertools.product((0, 1), repeat=len(low))))
        cells = (strides @ low + self.kinds)[:, None] + corners @ strides
        is_near = (corners[None] <= (high - low).T[:, None]).all(axis=2)
        flat, ends = cells[is_near].tolist(), is_near.sum(axis=1).cumsum().tolist()
        return [flat[start:end] for start, end in itertools.pairwise([0, *ends])]


@dataclass
class _Block(Generic[Name]):
    names: list[Name] = field(default_factory=list)
    marks: list[NDArray[np.float32]] = field(default_factory=list)
    cells: dict[int, int] = field(default_factory=dict)
    """Bit i is set if `names[i]` has a mark in the cell."""
    oddest: dict[int, int] = field(default_factory=dict)
    """The same, for the one cell of each set that the fewest others had when it came."""

    def candidates(self, grid: _Grid, cells_near: list[list[int]]) -> Iterator[Name]:
        left, counts = (1 << len(self.names)) - 1, []
        for cells in cells_near:
            near = 0
            for cell in cells:
                near |= self.cells.get(cell, 0)
            if not (left := left & near):
                return
            counts.append(near.bit_count())
        # A symmetric part has no mark that its variants lack, but each has one that the part lacks.
        odd = filter(None, map(self.oddest.get, itertools.chain.from_iterable(cells_near)))
        left &= reduce(operator.or_, set(odd), 0)
        rarest = grid.marks[:, np.argsort(counts)[:_RAREST], None]
        while left:
            interrupt.check()
            number = left.bit_length() - 1
            left ^= 1 << number
            if np.abs(rarest - self.marks[number][:, None]).max(0).min(1).max() <= grid.reach:
                yield self.names[number]


class Variants(Generic[Name]):
    """In memory, for the marks of one tolerance. A name must always stand for the same points."""

    def __init__(self) -> None:
        self._blocks: dict[Hashable, list[_Block[Name]]] = {}
        self.names: set[Name] = set()
        self.size = 0
        """Roughly, in bytes."""

    def add(self, name: Name, marks: Marks) -> None:
        if name in self.names:
            return
        grid = marks.grids[0]
        blocks = self._blocks.setdefault(grid.name, [])
        if not blocks or len(blocks[-1].names) == _BLOCK:
            blocks.append(_Block())
        block = blocks[-1]
        bit, before = 1 << len(block.names), len(block.cells)
        cells = {cell: block.cells.get(cell, 0) | bit for cell in marks.own_cells()}
        block.cells.update(cells)
        oddest = min(cells, key=lambda cell: cells[cell].bit_count())
        block.oddest[oddest] = block.oddest.get(oddest, 0) | bit
        block.names.append(name)
        block.marks.append(grid.marks)
        self.names.add(name)
        self.size += grid.marks.nbytes + _CELL_BYTES * (len(block.cells) - before + 3)

    def candidates(self, marks: Marks) -> set[Name]:
        """Every added set within T of this one or of its mirror image, and few others."""
        found: set[Name] = set()
        for grid in marks.grids:
            if blocks := self._blocks.get(grid.name):
                cells = marks.cells_near(grid)
                found.update(*(block.candidates(grid, cells) for block in blocks))
        return found


class Found(NamedTuple, Generic[Name]):
    names: list[Name]
    unmarked: list[Name]
    """Those of `names` that have no marks yet. Marks might rule them out."""
    is_crowded: bool
    """If so, `names` is whole only if the set's own marks were given."""


class Finder(Generic[Name]):
    """Looks in the grid of `index.py`, wherever that is stored, and in crowded cells by marks.

    It never works out a mark itself, and misses no set however few it is given.
    """

    def __init__(self, in_cell: Callable[[bytes], Sequence[tuple[Name, bytes]] | None]) -> None:
        self._in_cell = in_cell
        self._crowded: dict[bytes, dict[Name, bytes]] = {}
        """For each crowded cell, the lengths of the sets that have no marks."""
        self._unmarked: dict[Name, bytes] = {}
        """The cell of each of those."""
        self.variants = Variants[Name]()

    def note(self, name: Name, entry: Entry) -> None:
        """Call it for each set that is added to the grid."""
        if (crowd := self._crowded.get(entry.cell)) is not None:
            crowd[name], self._unmarked[name] = entry.lengths, entry.cell

    def mark(self, name: Name, marks: Marks) -> None:
        if cell := self._unmarked.pop(name, None):
            del self._crowded[cell][name]
            self.variants.add(name, marks)

    def find_class(
        self, invariants: Invariants, marks: Marks | None, may_crowd: bool
    ) -> Found[Name]:
        """Every set within T of this one or of its mirror image, and few others."""
        names, cells = invariants.candidates(self._listed), invariants.cells
        if may_crowd and len(names) > CROWD:
            for cell in cells:
                if cell not in self._crowded:
                    self._crowded[cell] = dict(self._in_cell(cell) or ())
                    self._unmarked.update(dict.fromkeys(self._crowded[cell], cell))
        if self._crowded.keys().isdisjoint(cells):
            return Found(names, [], False)
        unmarked = [name for name in names if name in self._unmarked]
        return Found([*(self.variants.candidates(marks) if marks else ()), *names], unmarked, True)

    def _listed(self, cell: bytes) -> Sequence[tuple[Name, bytes]] | None:
        crowd = self._crowded.get(cell)
        return self._in_cell(cell) if crowd is None else list(crowd.items())


class Indexed:
    """A cloud with what an `Index` knows it by. Its marks are worked out only if it needs them."""

    def __init__(
        self, cloud: Cloud, tolerance: Rational, measured: list[float] | None = None
    ) -> None:
        self._cloud, self._tolerance = cloud, tolerance
        self.invariants = Invariants(cloud, tolerance, measured)
        self.is_tiny = len(cloud) <= TINY

    @cached_property
    def marks(self) -> Marks:
        return Marks(self._cloud, self._tolerance)


class Index:
    """A `Finder` with its grid in memory."""

    def __init__(self) -> None:
        self._sets: list[Indexed] = []
        self._cells: dict[bytes, list[tuple[int, bytes]]] = {}
        self._finder = Finder(self._cells.get)

    def add(self, each: Indexed) -> None:
        """Sets are numbered from 0, as they are added."""
        number, entry = len(self._sets), each.invariants.entry()
        self._cells.setdefault(entry.cell, []).append((number, entry.lengths))
        self._finder.note(number, entry)
        self._sets.append(each)

    def candidates(self, each: Indexed) -> list[int]:
        """In order, every set within T of this one or of its mirror image, and few others."""
        found = self._finder.find_class(each.invariants, None, not each.is_tiny)
        if found.is_crowded:
            for number in found.unmarked:
                self._finder.mark(number, self._sets[number].marks)
            found = self._finder.find_class(each.invariants, each.marks, False)
        return sorted(found.names)


def _cell_numbers(marks: NDArray[np.float32], offset: float) -> NDArray[np.int64]:
    """Symmetric sets have lengths of 0, so that lies in the middle of a cell."""
    places = (marks[: len(_STRIDES)].astype(np.float64) + offset) / _CELL_STEPS
    return np.floor(places + 0.5).astype(np.int64)
