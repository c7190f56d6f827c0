"""Joins classes of exact, rigid copies that differ only in size.

Copies of any size have the same ratios between their radii. Sets that share those are all brought
to the size of the first of them, and then sorted into rigid classes once more.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from congruo.algebra.motion import Motion
from congruo.protocol import driver
from congruo.protocol.driver import LocalSet
from congruo.protocol.outcomes import Outcome, ShapeClass
from congruo.protocol.passes import Algorithm
from congruo.protocol.sketched_set import SketchedSet
from congruo.tolerance.arrays import Rationals, fraction
from congruo.tolerance.net_points import reading
from congruo.tolerance.scaled.exact import Held
from congruo.tolerance.scaled.factor import exact_factor, scale_of


@dataclass(frozen=True, kw_only=True)
class _Loaded(Outcome):
    held: dict[SketchedSet, Held]


def merged(
    classes: Mapping[LocalSet, ShapeClass],
    rigid_classes: Callable[[Sequence[LocalSet]], list[ShapeClass]],
    only_first: bool = False,
) -> list[ShapeClass]:
    """`classes` are by their first sets. With `only_first`, the others may be left unjoined."""
    sizes = Counter((each.dimension, each.count) for each in classes)
    held = driver.run(_load([x for x in classes if sizes[x.dimension, x.count] > 1])).held
    alike: dict[bytes, list[SketchedSet]] = defaultdict(list)
    for each, points in held.items():
        alike[points.integers.shape].append(each)
    groups = list(alike.values())[: 1 if only_first else None]
    resized = [each for group in groups for each in _at_one_size(group, held)]
    sets = [held[each].resized(factor, str(k)) for k, (each, factor) in enumerate(resized)]

    found: dict[SketchedSet, ShapeClass] = dict(classes.items())
    for joined in rigid_classes(sets):
        (first, ours), *others = (resized[int(name)] for name in joined.sets)
        names, motions = list(found[first].sets), list(found[first].motions)
        for (other, theirs), between in zip(others, joined.motions[1:], strict=True):
            own = found.pop(other)
            names += own.sets
            motions += _through(ours, between, theirs, own.motions)
        found[first] = ShapeClass(found[first].signature, names, motions)
    return [
        ShapeClass(each.signature, each.sets, list(map(Motion.with_scale, each.motions)))
        for each in found.values()
    ]


def _load(sets: Sequence[SketchedSet]) -> Algorithm[_Loaded]:
    tables = yield from reading(sets)
    return _Loaded(held={each: Held(each, table) for each, table in tables.items()})


def _at_one_size(
    group: list[SketchedSet], held: Mapping[SketchedSet, Held]
) -> Iterator[tuple[SketchedSet, Rationals]]:
    """Each with its factor. In 3D, those at an irrational scale get a size of their own."""
    while len(group) > 1:
        factors = [(x, exact_factor(held[x].integers, held[group[0]].integers)) for x in group]
        yield from ((each, factor) for each, factor in factors if not isinstance(factor, str))
        group = [each for each, factor in factors if isinstance(factor, str)]


def _through(
    ours: Rationals, between: Motion, theirs: Rationals, onwards: Sequence[Motion]
) -> Iterator[Motion]:
    """Resizes by our factor, moves, undoes their factor, and then takes each motion onwards."""
    turn, shift = _as_arrays(between)
    back = theirs.T / (theirs[0] @ theirs[0])
    matrix, shift = back @ turn @ ours, back @ shift
    scale = scale_of(matrix)

    def motion(matrix: Rationals, shift: Rationals, reflected: bool) -> Motion:
        rows = tuple([tuple(map(fraction, row)) for row in matrix.tolist()])
        return Motion(rows, tuple(map(fraction, shift.tolist())), reflected, scale)

    # A class's first motion leaves its first set where it is.
    yield motion(matrix, shift, between.reflected)
    for each in onwards[1:]:
        turn, own = _as_arrays(each)
        yield motion(turn @ matrix, turn @ shift + own, each.reflected != between.reflected)


def _as_arrays(motion: Motion) -> tuple[Rationals, Rationals]:
    rows = [
        [mpq(x.numerator, x.denominator) for x in row]
        for row in (*motion.matrix, motion.translation)
    ]
    numbers = np.array(rows, dtype=object)
    return numbers[:-1], numbers[-1]
