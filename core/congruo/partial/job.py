"""Both questions as algorithms of one pass, which any driver can run.

A pass shows the points in no particular order, so they are numbered in one that depends on the
points alone, and each that is listed comes with its coordinates. A source's points keep its order.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

from congruo.partial import bounds
from congruo.partial.outcomes import Difference, Occurrences
from congruo.points.numbers import Number
from congruo.protocol.driver import LocalSet
from congruo.protocol.options import Options
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet, check_dimensions

if TYPE_CHECKING:
    from congruo.partial.direct import Loaded

# The others are imported where they are used, since GMP, NumPy and SciPy take long to load.


def difference(
    a: SketchedSet, b: SketchedSet, options: Options, limit: int = bounds.CHANGES_IN_A_RESULT
) -> Algorithm[Difference]:
    from congruo.partial.diff import diff

    sets = yield from _loaded(a, b, options)
    return diff(*sets, options.reflect, limit)


def occurrences(
    pattern: SketchedSet,
    whole: SketchedSet,
    options: Options,
    clearance: Number | None = None,
    limit: int | None = None,
) -> Algorithm[Occurrences]:
    import numpy as np

    from congruo.partial.diff import coordinates
    from congruo.partial.find import find

    clearance = bounds.read_clearance(clearance)
    sets = yield from _loaded(pattern, whole, options)
    room = bounds.MOST_POINTS_IN_A_RESULT if limit else bounds.USUAL_POINTS_IN_A_RESULT
    most = room // (pattern.count + bounds.POINTS_OF_A_MOTION)
    found = find(*sets, options.reflect, clearance, limit, most)
    if not most:
        return found
    placed = [
        replace(each, points=tuple(coordinates(sets.b.exact(np.array(each.matching)))))
        for each in found
        if sets.b
    ]
    return replace(found, occurrences=tuple(placed))


def _loaded(a: SketchedSet, b: SketchedSet, options: Options) -> Algorithm["Loaded"]:
    from gmpy2 import mpq

    from congruo.partial.direct import Loaded
    from congruo.tolerance.cloud import Cloud
    from congruo.tolerance.direct import cloud_of
    from congruo.tolerance.net_points import NetPoints, check_size

    tolerance = mpq(options.tolerance or 0)
    check_dimensions((a.name, b.name), a.dimension, b.dimension)
    for each in (a, b):
        check_size(each.name, each.count)
    local = [each for each in (a, b) if isinstance(each, LocalSet)]
    clouds: dict[SketchedSet, Cloud | None] = {
        each: cloud_of(each.source, each.name, tolerance)[1] for each in local
    }
    nets = {x: NetPoints(x.name, x.dimension) for x in (a, b) if x.dimension and x not in clouds}
    yield [Reading(each, net) for each, net in nets.items()]
    read = {each: Cloud.of_points(nets.pop(each).array().sorted()) for each in list(nets)}
    return Loaded((clouds | read).get(a), (clouds | read).get(b), tolerance)
