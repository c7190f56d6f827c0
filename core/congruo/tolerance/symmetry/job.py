"""The question as an algorithm of one pass, which any driver can run."""

from congruo.errors import Error, invalid, quote
from congruo.protocol.options import Options
from congruo.protocol.outcomes import Symmetry
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet


def symmetry(point_set: SketchedSet, options: Options) -> Algorithm[Symmetry]:
    # Importing NumPy and SciPy takes longer than most exact comparisons.
    from congruo.tolerance.cloud import Cloud
    from congruo.tolerance.decide import tolerance_of
    from congruo.tolerance.net_points import NetPoints, check_size
    from congruo.tolerance.symmetry.decide import decide

    tolerance = tolerance_of(options)
    if not point_set.dimension:
        raise empty(point_set.name)
    check_size(point_set.name, point_set.count)
    net = NetPoints(point_set.name, point_set.dimension)
    yield [Reading(point_set, net)]
    return decide(Cloud.of_points(net.array().sorted()), tolerance)


def empty(name: str) -> Error:
    return invalid(f"set {quote(name)} is empty, so it has no point group")
