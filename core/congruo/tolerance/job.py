"""The comparison as an algorithm of one pass, which any driver can run."""

from dataclasses import replace

from congruo.auto.compare import compare as compare_exactly
from congruo.protocol.options import Options
from congruo.protocol.outcomes import Verdict
from congruo.protocol.passes import Algorithm
from congruo.protocol.sketched_set import SketchedSet, check_dimensions


def comparison(a: SketchedSet, b: SketchedSet, options: Options) -> Algorithm[Verdict]:
    """The verdict has no `matching`, since a pass shows the points in no particular order."""
    check_dimensions((a.name, b.name), a.dimension, b.dimension)
    if options.tolerance is None:
        return (yield from _at_an_exact_scale(a, b, options.reflect))
    # Importing NumPy and SciPy takes longer than most exact comparisons.
    from congruo.tolerance.cloud import Cloud
    from congruo.tolerance.decide import decide, tolerance_of
    from congruo.tolerance.net_points import reading
    from congruo.tolerance.scaled.decide import decide as decide_scaled

    tolerance = tolerance_of(options)
    tables = yield from reading([a, b])
    clouds = {each: Cloud.of_points(tables.pop(each).sorted()) for each in list(tables)}
    method = decide_scaled if options.scale else decide
    return method(clouds.get(a), clouds.get(b), tolerance, options.reflect)[0]


def _at_an_exact_scale(a: SketchedSet, b: SketchedSet, reflect: bool) -> Algorithm[Verdict]:
    from congruo.tolerance.net_points import reading
    from congruo.tolerance.scaled import exact

    if a.count != b.count or not a.count:
        verdict = yield from compare_exactly(a, b, reflect)
        return replace(verdict, motion=verdict.motion and verdict.motion.with_scale())
    tables = yield from reading([a, b])
    return exact.compare(exact.Resizable(a, tables[a]), exact.Resizable(b, tables[b]), reflect)
