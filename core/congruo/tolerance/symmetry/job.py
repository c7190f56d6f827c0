"""The question as an algorithm of one pass, which any driver can run."""

from dataclasses import replace

from congruo.errors import Error, invalid, quote
from congruo.protocol.options import Options
from congruo.protocol.outcomes import Symmetry
from congruo.protocol.passes import Algorithm
from congruo.protocol.sketched_set import SketchedSet

MOST_MOTIONS = 720
"""So that a result fits in one record."""


def symmetry(point_set: SketchedSet, options: Options) -> Algorithm[Symmetry]:
    # Importing NumPy and SciPy takes longer than most exact comparisons.
    from congruo.tolerance.cloud import Cloud
    from congruo.tolerance.decide import tolerance_of
    from congruo.tolerance.net_points import reading
    from congruo.tolerance.symmetry.decide import decide

    tolerance = tolerance_of(options)
    if not point_set.dimension:
        raise empty(point_set.name)
    tables = yield from reading([point_set])
    found = decide(Cloud.of_points(tables[point_set].sorted()), tolerance)
    return replace(found, motions=found.motions[:MOST_MOTIONS])


def empty(name: str) -> Error:
    return invalid(f"set {quote(name)} is empty, so it has no point group")
