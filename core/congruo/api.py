"""The library's front door."""

from collections.abc import Sequence

from congruo import driver, grouping
from congruo.algorithms import DEFAULT_DELTA, Options, comparison, signing
from congruo.errors import Code, Error
from congruo.field import DEFAULT_SEED, base_field
from congruo.memory import PointsLike, as_source
from congruo.outcomes import Signature, Verdict


def compare(
    a: PointsLike,
    b: PointsLike,
    reflect: bool = False,
    algorithm: str = "auto",
    *,
    delta: float = DEFAULT_DELTA,
    seed: str = DEFAULT_SEED,
) -> Verdict:
    """Whether b is a rigid copy of a, and by what motion.

    A "no" is certain. A "yes" is wrong with probability at most its `error_bound`. With `reflect`,
    a mirror image counts too, and a proper motion is preferred. Raises `Error` for bad input.
    """
    options = Options(algorithm=algorithm, reflect=reflect, delta=delta)
    field = base_field(seed)
    set_a, set_b = (driver.only_set(as_source(*each), field) for each in ((a, "a"), (b, "b")))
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
    subject = driver.only_set(as_source(points, "points"), base_field(seed))
    return driver.run(signing(subject, options))


def classes_of(sets: Sequence[driver.LocalSet], options: Options) -> list[grouping.ShapeClass]:
    if options.tolerance is not None:
        raise Error(Code.UNSUPPORTED, "this release compares exactly, without a tolerance")
    return grouping.classes(sets, options)
