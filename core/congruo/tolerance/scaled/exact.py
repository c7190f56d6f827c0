"""Exact copies of another size. Both sets are brought to one size, and compared like any others."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from congruo.algebra.motion import Motion
from congruo.auto.compare import compare as compare_rigidly
from congruo.protocol import driver, interrupt
from congruo.protocol.outcomes import Outcome, ShapeClass, Verdict
from congruo.protocol.passes import Algorithm
from congruo.protocol.sketched_set import SketchedSet
from congruo.readers.memory.sources import Points
from congruo.tolerance.arrays import Rationals
from congruo.tolerance.net_points import PointArray, reading
from congruo.tolerance.scaled.factor import INT64, Whole, after, exact_factor, scale_of


class Held:
    """A set in memory."""

    def __init__(self, point_set: SketchedSet, table: PointArray) -> None:
        self._point_set, self._table = point_set, table
        self.whole = Whole.of_table(table)

    def times(self, matrix: Rationals) -> driver.LocalSet:
        """Its integers under a matrix of integers."""
        whole, table = self.whole, self._table
        is_small = whole.numbers.dtype != object and 2 * whole.bound * np.abs(matrix).max() < INT64
        kind = np.int64 if is_small else object
        numbers = whole.numbers.astype(kind, copy=False) @ matrix.T.astype(kind)
        kinds = table.rows[:, 0].tolist() if table.labels != (None,) else None
        labels = kinds and [table.labels[each] for each in kinds]
        points = Points(numbers if is_small else numbers.tolist(), labels, self._point_set.name)
        return driver.only_set(points, self._point_set.field)


def compare(a: Held, b: Held, reflect: bool) -> Verdict:
    """For sets of one count and dimension."""
    factor = exact_factor(a.whole, b.whole)
    if isinstance(factor, str):
        return Verdict(congruent=False, reason=factor)
    # Both sets are multiplied by `common`, which leaves only integers.
    ours, theirs = factor * mpq(1, a.whole.denominator), mpq(1, b.whole.denominator)
    common = math.lcm(*(mpq(each).denominator for each in (theirs, *ours.flat)))
    integers = np.frompyfunc(lambda each: int(each * common), 1, 1)
    matrices = integers(ours), integers(np.eye(len(factor), dtype=object) * theirs)
    verdict = driver.run(compare_rigidly(a.times(matrices[0]), b.times(matrices[1]), reflect))
    scale = f"{scale_of(factor):.6g}"
    if verdict.motion is None:
        return replace(
            verdict, reason=f"at the only scale that could fit, {scale}, {verdict.reason}"
        )
    shift = tuple(each / int(common) for each in verdict.motion.translation)
    motion = after(replace(verdict.motion, translation=shift), factor)
    return replace(verdict, motion=motion, reason=f"at a scale of {scale}, {verdict.reason}")


@dataclass(frozen=True, kw_only=True)
class _Loaded(Outcome):
    held: dict[SketchedSet, Held]


def _load(sets: Sequence[SketchedSet]) -> Algorithm[_Loaded]:
    tables = yield from reading(sets)
    return _Loaded(held={each: Held(each, table) for each, table in tables.items()})


def merged(classes: Mapping[driver.LocalSet, ShapeClass], reflect: bool) -> Iterator[ShapeClass]:
    """Joins classes of rigid copies, given by their first sets, that differ only in size."""
    sizes = Counter((each.dimension, each.count) for each in classes)
    held = driver.run(_load([x for x in classes if sizes[x.dimension, x.count] > 1])).held
    shapes = {x: held[x].whole.shape if x in held else x for x in classes}
    alike: dict[object, dict[driver.LocalSet, None]] = defaultdict(dict)
    for each, shape in shapes.items():
        alike[shape][each] = None
    for first, own in classes.items():
        if first not in (others := alike[shapes[first]]):
            continue
        del others[first]
        found = replace(own, sets=list(own.sets), motions=list(map(Motion.with_scale, own.motions)))
        for other in list(others):
            interrupt.check()
            if motion := compare(held[first], held[other], reflect).motion:
                del others[other]
                found.sets.extend(classes[other].sets)
                found.motions.extend(_then(motion, each) for each in classes[other].motions)
        yield found


def _then(first: Motion, rigid: Motion) -> Motion:
    if rigid == Motion.identity(len(first.matrix)):
        return first
    linear = Motion(rigid.matrix, (Fraction(0),) * len(rigid.matrix))
    matrix = tuple(zip(*map(linear.apply, zip(*first.matrix, strict=True)), strict=True))
    reflected = first.reflected != rigid.reflected
    return Motion(matrix, rigid.apply(first.translation), reflected, first.scale)
