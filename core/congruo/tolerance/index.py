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
from collections.abc import Callable, Iterable, Iterator, Sequence
from hashlib import blake2b
from typing import NamedTuple, TypeVar

import numpy as np
from gmpy2 import mpq

from congruo.tolerance.arrays import CHUNK, Rational, lengths, stacked
from congruo.tolerance.cloud import Cloud

Name = TypeVar("Name")

CELL_BYTES = 12

_GRID_AXES = 5
_RADII = 6
_LENGTHS = struct.Struct(f"<{_GRID_AXES + 1 + _RADII}d")
_CELL_STEPS = 8
_FINEST_BITS = 22
"""Lengths are counted in steps of T, but of no less than about 2⁻²² of the radius."""
_ERROR_STEPS = 1 / 16
"""For both sets' floats. A sum of two million terms is off by at most 2⁻³² of the radius."""
_FEW_SETS = 4
"""For so few, NumPy's calls take longer than Python's arithmetic."""
_LABEL_STRIDE = (math.sqrt(5) - 1) / 2


class Entry(NamedTuple):
    """What an index stores of a set. Stored entries outlive a release, so the layout is fixed."""

    cell: bytes
    lengths: bytes


class Invariants:
    """A set's lengths. The index is any mapping from a cell to the names and lengths in it."""

    def __init__(
        self, cloud: Cloud, tolerance: Rational, measured: list[float] | None = None
    ) -> None:
        """`measured` is what `lengths_of_each` gave for the cloud."""
        self._tolerance, self._unit = tolerance, cloud.unit
        self._radius = mpq(cloud.radius) * cloud.unit
        self._lengths = measured or lengths_of_each([cloud])[0]
        self._census = ascii((cloud.dimension, cloud.census)).encode()

    def entry(self) -> Entry:
        step = self._step(self._radius)
        ours = self._in_steps(step)
        (cell,) = self._cells(step, [map(_cell_number, ours[:_GRID_AXES])])
        return Entry(cell, _LENGTHS.pack(*ours))

    def candidates(self, in_cell: Callable[[bytes], Sequence[tuple[Name, bytes]]]) -> list[Name]:
        """Every stored set within T of this one or of its mirror image, the likeliest first."""
        found: list[tuple[float, Name]] = []
        # Another set's radius may fall just across a power of two, and give it another step.
        margin = 3 * self._tolerance + self._radius / 2**_FINEST_BITS
        for step in {self._step(self._radius - margin), self._step(self._radius + margin)}:
            ours, reach = self._in_steps(step), float(self._tolerance / step) + _ERROR_STEPS
            axes = [{_cell_number(x - reach), _cell_number(x + reach)} for x in ours[:_GRID_AXES]]
            for cell in self._cells(step, itertools.product(*axes)):
                if stored := in_cell(cell):
                    gaps = _gaps(ours, [packed for _, packed in stored])
                    found += [(gap, stored[at][0]) for at, gap in enumerate(gaps) if gap <= reach]
        return [name for _, name in sorted(found, key=lambda each: each[0])]

    def _step(self, radius: Rational) -> Rational:
        if radius <= 0:
            return self._tolerance or mpq(1)
        if radius <= self._tolerance * 2**_FINEST_BITS:
            return self._tolerance
        exponent = radius.numerator.bit_length() - radius.denominator.bit_length()
        exponent -= radius < mpq(2) ** exponent
        return max(self._tolerance, mpq(2) ** (exponent - _FINEST_BITS))

    def _in_steps(self, step: Rational) -> list[float]:
        # Only a set of one place has a unit that is out of all proportion to its radius.
        scale = float(self._unit / step) if self._radius else 0.0
        return [length * scale for length in self._lengths]

    def _cells(self, step: Rational, places: Iterable[Iterable[int]]) -> Iterator[bytes]:
        grid = self._census + str(step).encode()
        for numbers in places:
            name = grid + b"[%d, %d, %d, %d, %d]" % tuple(numbers)
            yield blake2b(name, digest_size=CELL_BYTES).digest()


def _gaps(ours: list[float], others: list[bytes]) -> list[float]:
    """For each other set, the largest difference between one of its lengths and ours."""
    if len(others) <= _FEW_SETS:
        return [max(map(abs, map(operator.sub, ours, _LENGTHS.unpack(x)))) for x in others]
    theirs = np.frombuffer(b"".join(others), "<f8").reshape(len(others), -1)
    gaps: list[float] = np.abs(theirs - ours).max(axis=1).tolist()
    return gaps


def _cell_number(steps: float) -> int:
    """Symmetric sets have lengths of 0, so that lies in the middle of a cell."""
    return math.floor(steps / _CELL_STEPS + 0.5)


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
