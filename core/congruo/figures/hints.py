"""After an exact "no": would a tolerance that is only as large as the files' rounding say "yes"?

A hint is a tolerance that was tried. It is given only where the fit is as close as rounding to the
files' last digit would leave it, and no other set is joined, so that following it hides no real
change.
"""

import math
from collections.abc import Sequence

from gmpy2 import mpq

from congruo.algebra.motion import Motion
from congruo.figures import precision
from congruo.figures.classes import classes
from congruo.figures.figure import Figure, load, simplify
from congruo.protocol.driver import LocalSet
from congruo.protocol.options import Options

_COARSEST_TURNED, _COARSEST_ALIGNED = 0.01, 0.0001
"""A copy that is not turned off the axes has little to round, so its short numbers are exact."""
_ALONG_AN_AXIS = 1 - 1e-4


def tolerance_to_try(sets: Sequence[LocalSet], reflect: bool) -> float | None:
    """A tolerance under which some of the sets are copies. No two of them may be exact copies."""
    figures = load(sets, Options(), as_written=True)
    found = [(each, figure) for each, figure in zip(sets, figures, strict=True) if figure]
    steps = []
    for each, figure in found:
        details = each.source.details(each.name)
        steps.append(details.step or precision.step_of(figure.cloud, details, figure.is_mesh))
        figure.tolerance = precision.tolerance(figure.cloud, steps[-1], _COARSEST_TURNED)
    kept = [figure for _, figure in found]
    simplify(kept)
    needed, least_change = _joins(kept, steps, reflect)
    for tolerance in sorted(needed, reverse=True):
        if tolerance >= least_change:
            continue
        if tolerance <= min(figure.tolerance for figure in kept):
            return tolerance
        # The user would give every set this one, and some were tried with less.
        for figure in kept:
            figure.tolerance = mpq(tolerance)
        least_change = _joins(kept, steps, reflect)[1]
        if tolerance < least_change:
            return tolerance
    return None


def _joins(figures: list[Figure], steps: list[float], reflect: bool) -> tuple[set[float], float]:
    """The tolerances that the rounded copies need, and the least real change that was joined."""
    needed, least_change = set(), math.inf
    for joined in classes(list(map(str, range(len(figures)))), figures, reflect):
        first, *others = map(int, joined.sets)
        for other, motion, residual in zip(
            others, joined.motions[1:], (joined.residuals or [])[1:], strict=True
        ):
            coarsest = _COARSEST_ALIGNED if _is_aligned(motion) else _COARSEST_TURNED
            step = min(max(steps[first], steps[other]), coarsest)
            if residual > step * math.sqrt(len(motion.matrix)):
                least_change = min(least_change, residual)
            elif residual:
                tried = float(max(figures[first].tolerance, figures[other].tolerance))
                needed.add(min(float(f"1e{math.ceil(math.log10(4 * residual))}"), tried))
    return needed, least_change


def _is_aligned(motion: Motion) -> bool:
    return all(max(map(abs, row)) > _ALONG_AN_AXIS for row in motion.matrix)
