"""The library's front door."""

from collections.abc import Sequence
from typing import SupportsFloat

from congruo import grouping
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.algorithms import DEFAULT_DELTA, Options, comparison, signing
from congruo.protocol import driver
from congruo.protocol.options import read_tolerance
from congruo.protocol.outcomes import ShapeClass, Signature, Verdict
from congruo.readers.formats import check_one_unit
from congruo.readers.memory.sources import PointsLike, as_source


def compare(
    a: PointsLike,
    b: PointsLike,
    reflect: bool = False,
    algorithm: str = "auto",
    *,
    tolerance: SupportsFloat | str | None = None,
    delta: float = DEFAULT_DELTA,
    seed: str = DEFAULT_SEED,
) -> Verdict:
    """Whether b is a rigid copy of a, and by what motion.

    A "no" is certain. A "yes" is wrong with probability at most its `error_bound`. With `reflect`,
    a mirror image counts too, and a proper motion is preferred. Raises `Error` for bad input.

    With a `tolerance`, which is read like a coordinate, each point may end that far from its
    partner. Both sets are then held in memory. A "yes" is certain, and has a `residual` and a
    `matching`; `congruent` is None where neither answer could be proved.
    """
    within = read_tolerance(tolerance)
    options = Options(algorithm=algorithm, reflect=reflect, delta=delta, tolerance=within)
    if within is not None:
        # Importing NumPy and SciPy takes longer than most exact comparisons.
        from congruo.tolerance import direct

        return direct.compare(a, b, options)
    field = base_field(seed)
    set_a, set_b = (driver.only_set(as_source(*each), field) for each in ((a, "a"), (b, "b")))
    check_one_unit([a, b])
    return driver.run(comparison(set_a, set_b, options))


def sign(
    points: PointsLike,
    algorithm: str = "auto",
    *,
    delta: float = DEFAULT_DELTA,
    seed: str = DEFAULT_SEED,
) -> Signature:
    """A short text that is the same for every rigid copy of the set. Raises `Error`."""
    options = Options(algorithm=algorithm, delta=delta)
    sketched = driver.only_set(as_source(points, "points"), base_field(seed))
    return driver.run(signing(sketched, options))


def classes_of(sets: Sequence[driver.LocalSet], options: Options) -> list[ShapeClass]:
    if options.tolerance is not None:
        from congruo.tolerance.classes import classes

        return classes(sets, options)
    return grouping.classes(sets, options)
