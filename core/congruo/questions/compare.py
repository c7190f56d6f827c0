"""Is one set a rigid copy of another?"""

from collections.abc import Sized
from typing import SupportsFloat

from congruo import objects
from congruo.algebra.field import DEFAULT_SEED
from congruo.algorithms import DEFAULT_DELTA, comparison
from congruo.points import limits
from congruo.protocol.outcomes import Verdict
from congruo.questions.asking import one_set_each
from congruo.readers.formats import PointFile
from congruo.readers.memory.sources import PointsLike
from congruo.scale import explained

job = comparison


def compare(
    a: PointsLike,
    b: PointsLike,
    reflect: bool = False,
    algorithm: str = "auto",
    *,
    tolerance: SupportsFloat | str | None = None,
    scale: bool = False,
    delta: float = DEFAULT_DELTA,
    seed: str = DEFAULT_SEED,
) -> Verdict:
    """Whether b is a rigid copy of a, and by what motion.

    A "no" is certain. A "yes" is wrong with probability at most its `error_bound`. With `reflect`,
    a mirror image counts too, and a proper motion is preferred. Raises `Error` for bad input.

    With a `tolerance`, which is read like a coordinate, each point may end that far from its
    partner. Both sets are then held in memory. A "yes" is certain, and has a `residual` and a
    `matching`; `congruent` is None where neither answer could be proved. "auto" is the precision
    of the sets' own numbers. Files have defaults of their own, which `read` describes.

    With `scale`, b may have another size, which the motion's `scale` gives. The sets are held in
    memory, and the tolerance is in b's unit.
    """
    options = objects.options(
        tolerance, algorithm=algorithm, reflect=reflect, scale=scale, delta=delta
    )
    has_file = any(isinstance(each, PointFile) for each in (a, b))
    if options.tolerance is not None and not has_file:
        # Importing NumPy and SciPy takes longer than most exact comparisons.
        from congruo.tolerance import direct

        verdict = direct.compare(a, b, options)
        if verdict.congruent is False and not scale and all(map(_is_worth_measuring, (a, b))):
            return explained(verdict, *one_set_each(options, seed, a=a, b=b))
        return verdict
    set_a, set_b = one_set_each(options, seed, a=a, b=b)
    verdict = objects.compare(set_a, set_b, options)
    is_measured = all(s.kept is not None or isinstance(s.source, PointFile) for s in (set_a, set_b))
    return explained(verdict, set_a, set_b) if is_measured and not scale else verdict


def _is_worth_measuring(points: PointsLike) -> bool:
    """Measuring a large array's size would cost more than the "no" itself."""
    return isinstance(points, Sized) and len(points) <= limits.KEPT_POINTS
