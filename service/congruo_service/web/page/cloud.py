"""Exact points as floats, measured from one of them and scaled, so that any set can be drawn."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from congruo import Motion
from congruo.points.events import Entry
from congruo.points.numbers import Number

Array: TypeAlias = NDArray[np.float64]

MOST_POINTS = 5000
COLOURS = 7
"""The commonest labels each get one. The last is shared by all others."""


@dataclass(frozen=True, eq=False)
class Cloud:
    """Point i is at origin + unit · offsets[i]. Any first few points are a fair sample."""

    origin: tuple[Fraction, ...]
    unit: Fraction
    offsets: Array
    colours: NDArray[np.uint8]
    labels: tuple[str | None, ...]
    """The label of each colour, but for the shared one."""

    @classmethod
    def of(cls, entries: Sequence[Entry]) -> Self:
        """The entries are of one dimension, and there is at least one."""
        origin = tuple(map(Fraction, entries[0][0]))
        # Integers are several times as quick as fractions, which reduce every difference.
        ratios = [
            _minus(x, o) for point, _, _ in entries for x, o in zip(point, origin, strict=True)
        ]
        bits = max((n.bit_length() - d.bit_length() for n, d in ratios if n), default=0)
        up, down = max(-bits, 0), max(bits, 0)
        offsets = np.array([(n << up) / (d << down) for n, d in ratios]).reshape(len(entries), -1)

        counts = Counter(label for _, _, label in entries)
        ranked = sorted(counts, key=lambda label: (-counts[label], label or ""))
        labels = tuple(ranked[: COLOURS - 1])
        colour_of = {label: colour for colour, label in enumerate(labels)}
        colours = np.array([colour_of.get(label, COLOURS - 1) for _, _, label in entries], np.uint8)
        return cls(origin, Fraction(2) ** bits, offsets, colours, labels)

    @property
    def dimension(self) -> int:
        return len(self.origin)

    def first(self, most: int) -> Self:
        return replace(self, offsets=self.offsets[:most], colours=self.colours[:most])

    def moved_back(self, motion: Motion, onto: "Cloud") -> Self:
        """What the inverse of the motion makes of it, in the other cloud's origin and unit."""
        shifted = [x - t for x, t in zip(self.origin, motion.translation, strict=True)]
        start = [
            (sum(m * x for m, x in zip(column, shifted, strict=True)) - o) / onto.unit
            for column, o in zip(zip(*motion.matrix, strict=True), onto.origin, strict=True)
        ]
        turned = self.offsets @ np.array(motion.matrix, float) * float(self.unit / onto.unit)
        offsets = turned + np.array(start, float)
        return replace(self, origin=onto.origin, unit=onto.unit, offsets=offsets)


def _minus(a: Number, b: Number) -> tuple[int, int]:
    return a.numerator * b.denominator - b.numerator * a.denominator, a.denominator * b.denominator
