"""The comparison as an algorithm of one pass, which any driver can run."""

from congruo.protocol.options import Options
from congruo.protocol.outcomes import Verdict
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet, check_dimensions


def comparison(a: SketchedSet, b: SketchedSet, options: Options) -> Algorithm[Verdict]:
    """The verdict has no `matching`, since a pass shows the points in no particular order."""
    # Importing NumPy and SciPy takes longer than most exact comparisons.
    from congruo.tolerance.cloud import Cloud
    from congruo.tolerance.decide import decide, tolerance_of
    from congruo.tolerance.net_points import NetPoints, check_size

    tolerance = tolerance_of(options)
    check_dimensions((a.name, b.name), a.dimension, b.dimension)
    for each in (a, b):
        check_size(each.name, each.count)
    nets = {each: NetPoints(each.name, each.dimension) for each in (a, b) if each.dimension}
    yield [Reading(each, net) for each, net in nets.items()]
    clouds = {each: Cloud.of_points(nets.pop(each).array().sorted()) for each in list(nets)}
    return decide(clouds.get(a), clouds.get(b), tolerance, options.reflect)[0]
