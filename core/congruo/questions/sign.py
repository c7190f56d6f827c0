"""What is a set's signature?"""

from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.algorithms import DEFAULT_DELTA, Options, signing
from congruo.protocol import driver
from congruo.protocol.outcomes import Signature
from congruo.readers.formats import check_split
from congruo.readers.memory.sources import PointsLike, as_source

job = signing


def sign(
    points: PointsLike,
    algorithm: str = "auto",
    *,
    delta: float = DEFAULT_DELTA,
    seed: str = DEFAULT_SEED,
) -> Signature:
    """A short text that is the same for every rigid copy of the set. Raises `Error`."""
    options = Options(algorithm=algorithm, delta=delta)
    point_set = driver.only_set(as_source(points, "points"), base_field(seed))
    check_split([points])
    return driver.run(signing(point_set, options))
