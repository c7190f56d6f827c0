"""Exact copies of another size. Both sets are brought to one size, and compared like any others."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import repeat
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from congruo.auto.compare import compare as compare_rigidly
from congruo.points.batch import packed
from congruo.protocol import driver
from congruo.protocol.outcomes import Verdict
from congruo.protocol.sketched_set import SketchedSet
from congruo.readers.memory.sources import Points
from congruo.sources.source import Listed
from congruo.tolerance.arrays import Rationals
from congruo.tolerance.net_points import PointArray
from congruo.tolerance.scaled.factor import INT64, IntegerPoints, after, exact_factor, scale_of


class Resizable:
    """A set in memory, ready to be resized exactly."""

    def __init__(self, point_set: SketchedSet, table: PointArray) -> None:
        self._field, self._table = point_set.field, table
        self.name = point_set.name
        self.integers = IntegerPoints.of_table(table)

    def denominator(self, factor: Rationals) -> int:
        """A common denominator of the resized points, unless `integers` has fractions."""
        own = self.integers.denominator
        return math.lcm(*(mpq(each / own).denominator for each in factor.flat))

    def resized(self, factor: Rationals, name: str) -> driver.LocalSet:
        """The set times the factor.

        It is quickest if that gives integers, which the kernel takes.
        """
        integers, table, common = self.integers, self._table, self.denominator(factor)
        matrix = [
            [int(x * common / integers.denominator) for x in row] for row in factor.T.tolist()
        ]
        largest = 2 * integers.bound * max(abs(each) for row in matrix for each in row)
        kind = np.int64 if integers.numbers.dtype != object and largest < INT64 else object
        numbers: NDArray[Any] = integers.numbers.astype(kind, copy=False) @ np.array(matrix, kind)
        if common == 1 and kind is not object and table.labels == (None,):
            return driver.only_set(Points(numbers, name=name), self._field)
        columns = numbers.T.tolist()
        if common > 1:
            distinct = {x: Fraction(x, common) for x in set().union(*columns)}
            columns = [list(map(distinct.__getitem__, column)) for column in columns]
        labels = map(table.labels.__getitem__, table.rows[:, 0].tolist())
        entries = list(zip(zip(*columns, strict=True), repeat(1), labels))
        return driver.only_set(Listed(name, packed(entries)), self._field)


def compare(a: Resizable, b: Resizable, reflect: bool) -> Verdict:
    """For sets of one count and dimension."""
    factor = exact_factor(a.integers, b.integers)
    if isinstance(factor, str):
        return Verdict(congruent=False, reason=factor)
    # Both sets are multiplied by this, which leaves only integers.
    common = math.lcm(a.denominator(factor), b.integers.denominator)
    ours = a.resized(factor * common, a.name)
    theirs = b.resized(np.eye(len(factor), dtype=object) * mpq(common), b.name)
    verdict, scale = driver.run(compare_rigidly(ours, theirs, reflect)), f"{scale_of(factor):.6g}"
    if verdict.motion is None:
        reason = f"at the only scale that could fit, {scale}, {verdict.reason}"
        return replace(verdict, reason=reason)
    shift = tuple(each / common for each in verdict.motion.translation)
    motion = after(replace(verdict.motion, translation=shift), factor)
    return replace(verdict, motion=motion, reason=f"at a scale of {scale}, {verdict.reason}")
