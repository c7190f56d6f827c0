"""Joins classes of exact, rigid copies that differ only in size.

Copies of any size have the same ratios between their radii. Sets that share those are all brought
to the size of the first of them, and then sorted into rigid classes once more.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from congruo.algebra.motion import Motion
from congruo.protocol import driver
from congruo.protocol.driver import LocalSet
from congruo.protocol.outcomes import Outcome, ShapeClass
from congruo.protocol.passes import Algorithm
from congruo.protocol.sketched_set import SketchedSet
from congruo.tolerance.arrays import Rationals, as_arrays, as_motion
from congruo.tolerance.net_points import reading
from congruo.tolerance.scaled.exact import Resizable
from congruo.tolerance.scaled.factor import exact_factor, scale_of


@dataclass(frozen=True, kw_only=True)
class _Loaded(Outcome):
    loaded: dict[SketchedSet, Resizable]


def merged(
    classes: Mapping[LocalSet, ShapeClass],
    rigid_classes: Callable[[Sequence[LocalSet]], list[ShapeClass]],
    only_first: bool = False,
) -> list[ShapeClass]:
    """`classes` maps each rigid class's first set to the class.

    With `only_first`, only the first class is sure to be joined with all its copies.
    """
    sizes = Counter((each.dimension, each.count) for each in classes)
    loaded = driver.run(_load([x for x in classes if sizes[x.dimension, x.count] > 1])).loaded
    alike: dict[bytes, list[SketchedSet]] = defaultdict(list)
    for each, points in loaded.items():
        alike[points.integers.shape].append(each)
    groups = list(alike.values())[: 1 if only_first else None]
    resized = [each for group in groups for each in _at_one_size(group, loaded)]
    sets = [loaded[each].resized(factor, str(k)) for k, (each, factor) in enumerate(resized)]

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
    return _Loaded(loaded={each: Resizable(each, table) for each, table in tables.items()})


def _at_one_size(
    group: list[SketchedSet], loaded: Mapping[SketchedSet, Resizable]
) -> Iterator[tuple[SketchedSet, Rationals]]:
    """Each set, with the factor that gives it the size of the group's first.

    In 3D the scale may be irrational. Those sets are brought to the size of the first of them.
    """
    while len(group) > 1:
        factors = [(x, exact_factor(loaded[x].integers, loaded[group[0]].integers)) for x in group]
        yield from ((each, factor) for each, factor in factors if not isinstance(factor, str))
        group = [each for each, factor in factors if isinstance(factor, str)]


def _through(
    ours: Rationals, between: Motion, theirs: Rationals, onwards: Sequence[Motion]
) -> Iterator[Motion]:
    """Resizes by our factor, moves, undoes their factor, and then takes each motion onwards."""
    turn, shift = as_arrays(between)
    back = theirs.T / (theirs[0] @ theirs[0])
    matrix, shift = back @ turn @ ours, back @ shift
    scale = scale_of(matrix)
    # A class's first motion leaves its first set where it is.
    yield as_motion(matrix, shift, between.reflected, scale)
    for each in onwards[1:]:
        turn, own = as_arrays(each)
        reflected = each.reflected != between.reflected
        yield as_motion(turn @ matrix, turn @ shift + own, reflected, scale)
