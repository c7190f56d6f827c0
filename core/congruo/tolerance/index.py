"""Finds the few stored sets that may lie within T of a given one, however many are stored.

Centre two such sets, and their partners are still within T in the root mean square. Then each of
these lengths, which no motion changes, differs by at most T between the two:

- a singular value of the points, over √n (Weyl's inequality);
- the norm of the mean of w · r · u⊗…⊗u over √k, for a point r · u with k factors of the unit vector
  u, since r · u⊗…⊗u stretches no distance by more than √k. The weight w ≤ 1 depends on the label;
- half of the i-th smallest radius.

Five of them place a set in a cell of a grid. A search reads the three or so cells within T, and
checks all the lengths of each set there. It may find too many, but never misses one. The tensors
tell apart sets that were scaled to one size, whitened, or put on one sphere.
"""

import itertools
import math
import operator
import struct
from collections.abc import Callable, Sequence
from hashlib import blake2b
from typing import NamedTuple, TypeVar

import numpy as np
from gmpy2 import mpq

from congruo.tolerance.arrays import CHUNK, Rational, lengths, stacked
from congruo.tolerance.cloud import Cloud

Name = TypeVar("Name")

CELL_BYTES = 12
WIDEST = 10
"""A search may reach so many times T. It then reads up to a thousand cells."""

_GRID_AXES = 5
_RADII = 6
_LENGTHS = struct.Struct(f"<{_GRID_AXES + 1 + _RADII}d")
_CELL_STEPS = 8
_FINEST_BITS = 22
"""Lengths are counted in steps of T, but of no less than about 2⁻²² of the radius."""
_ERROR_STEPS = 1 / 16
"""Room for both sets' rounding. A sum of two million terms is off by at most 2⁻³² radii."""
_FEW_SETS = 4
"""For so few, NumPy's calls take longer than Python's arithmetic."""
_LABEL_STRIDE = (math.sqrt(5) - 1) / 2


class Entry(NamedTuple):
    """What an index stores of a set. Stored entries outlive a release, so the layout is fixed."""

    cell: bytes
    lengths: bytes


class _Place(NamedTuple):
    """Where a set lies in the grid of one step."""

    lengths: list[float]
    """In steps."""
    reach: float
    cells: list[bytes]
    """Its own, and then the others within reach."""


class Invariants:
    """A set's lengths. The index is any mapping from a cell to the names and lengths in it."""

    def __init__(
        self,
        cloud: Cloud,
        tolerance: Rational,
        measured: list[float] | None = None,
        within: Rational | None = None,
    ) -> None:
        """`measured` is what `lengths_of_each` gave for the cloud.

        The grid is that of `tolerance`. `within` is how far to search it, if not as far as that.
        """
        measured = measured or lengths_of_each([cloud])[0]
        within = tolerance if within is None else within
        steps = steps_for(cloud.exact_radius, tolerance, within)
        self._places = [_place(cloud, measured, step, within) for step in steps]

    @property
    def cells(self) -> list[bytes]:
        """Those that `candidates` reads."""
        return [cell for place in self._places for cell in place.cells]

    def entry(self) -> Entry:
        own = self._places[0]
        return Entry(own.cells[0], _LENGTHS.pack(*own.lengths))

    def candidates(
        self, in_cell: Callable[[bytes], Sequence[tuple[Name, bytes]] | None]
    ) -> list[Name]:
        """Every stored set within T of this one or of its mirror image, the likeliest first."""
        found: list[tuple[float, Name]] = []
        for ours, reach, cells in self._places:
            for stored in filter(None, map(in_cell, cells)):
                gaps = _gaps(ours, [packed for _, packed in stored])
                found += [(gap, stored[at][0]) for at, gap in enumerate(gaps) if gap <= reach]
        found.sort(key=operator.itemgetter(0))
        return [name for _, name in found]


def steps_for(radius: Rational, tolerance: Rational, within: Rational) -> list[Rational]:
    """The grid steps in which to look for a set: its own first.

    A set within reach has another step if its radius falls just across a power of two.
    """
    if radius < tolerance * 2 ** (_FINEST_BITS - 1):
        return [tolerance]
    margin = 3 * within + radius / 2**_FINEST_BITS
    return list(dict.fromkeys(_step(radius + each, tolerance) for each in (0, -margin, margin)))


def _step(radius: Rational, tolerance: Rational) -> Rational:
    if radius <= 0:
        return tolerance or mpq(1)
    if radius <= tolerance * 2**_FINEST_BITS:
        return tolerance
    exponent = radius.numerator.bit_length() - radius.denominator.bit_length()
    exponent -= radius < mpq(2) ** exponent
    return max(tolerance, mpq(2) ** (exponent - _FINEST_BITS))


def _place(cloud: Cloud, measured: list[float], step: Rational, within: Rational) -> _Place:
    # Only a set of one place has a unit that is out of all proportion to its radius.
    scale = float(cloud.unit / step) if cloud.radius else 0.0
    ours, reach = [length * scale for length in measured], float(within / step) + _ERROR_STEPS
    grid = f"{(cloud.dimension, cloud.census)!a}{step}".encode()
    axes = [_cell_numbers(steps, reach) for steps in ours[:_GRID_AXES]]
    names = (grid + b"[%d, %d, %d, %d, %d]" % numbers for numbers in itertools.product(*axes))
    return _Place(ours, reach, [blake2b(name, digest_size=CELL_BYTES).digest() for name in names])


def _cell_numbers(steps: float, reach: float) -> tuple[int, ...]:
    """Along one axis: the length's own cell, and then the others within reach.

    Symmetric sets have lengths of 0, so that lies in the middle of a cell.
    """
    own = math.floor(steps / _CELL_STEPS + 0.5)
    if abs(steps - own * _CELL_STEPS) + reach < _CELL_STEPS / 2:
        return (own,)
    first = math.floor((steps - reach) / _CELL_STEPS + 0.5)
    last = math.floor((steps + reach) / _CELL_STEPS + 0.5)
    return own, *range(first, own), *range(own + 1, last + 1)


def _gaps(ours: list[float], others: list[bytes]) -> list[float]:
    """For each other set, the largest difference between one of its lengths and ours."""
    if len(others) <= _FEW_SETS:
        return [max(map(abs, map(operator.sub, ours, _LENGTHS.unpack(x)))) for x in others]
    theirs = np.frombuffer(b"".join(others), "<f8").reshape(len(others), -1)
    gaps: list[float] = np.abs(theirs - ours).max(axis=1).tolist()
    return gaps


def lengths_of_each(clouds: Sequence[Cloud]) -> list[list[float]]:
    """For clouds of one count and dimension. The lengths of the grid come first."""
    points, kinds = stacked([c.points for c in clouds]), stacked([c.kinds for c in clouds])
    sets, n, dimension = points.shape
    singular = np.zeros((sets, 3))
    singular[:, : min(n, dimension)] = np.linalg.svd(points, compute_uv=False) / math.sqrt(n)
    radii = stacked([c.radii for c in clouds])
    weighted = radii / n
    if kinds.any():
        weighted *= 1 - kinds * _LABEL_STRIDE % 1
    third = np.zeros((sets, dimension, dimension**2))
    fourth = np.zeros((sets, dimension**2, dimension**2))
    for start in range(0, n, CHUNK):
        part = slice(start, start + CHUNK)
        units = points[:, part] / np.maximum(radii[:, part, None], 2.0**-500)
        squares = (units[..., None] * units[..., None, :]).reshape(sets, -1, dimension**2)
        heavy = squares * weighted[:, part, None]
        third += units.swapaxes(1, 2) @ heavy
        fourth += squares.swapaxes(1, 2) @ heavy
    tensors = [lengths(x.reshape(sets, -1)) / math.sqrt(k) for x, k in ((third, 3), (fourth, 4))]
    ordered = stacked([c.sorted_radii for c in clouds])
    ranked = ordered[:, [(n - 1) * k // (_RADII - 1) for k in range(_RADII)]] / 2
    columns = [singular[:, :2], weighted.sum(axis=1), *tensors, singular[:, 2], ranked]
    found: list[list[float]] = np.column_stack(columns).tolist()
    return found
