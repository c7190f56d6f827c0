"""Where does a pattern occur in a set?"""

from typing import SupportsFloat

from congruo import objects
from congruo.partial import bounds
from congruo.partial.job import occurrences
from congruo.partial.outcomes import Occurrences
from congruo.readers.memory.sources import PointsLike, as_source

job = occurrences


def find(
    pattern: PointsLike,
    whole: PointsLike,
    reflect: bool = False,
    *,
    tolerance: SupportsFloat | str | None = None,
    clearance: SupportsFloat | str | None = None,
    limit: int | None = None,
) -> Occurrences:
    """Every rigid copy of the pattern among the points of the whole, each with a proved motion.

    `finished` says that there is no other. With a `clearance`, no other point of the whole may lie
    within that distance of an occurrence's points. Both sets are held in memory. Raises `Error`.
    """
    from congruo.partial import direct
    from congruo.partial.find import find as in_clouds

    options = objects.options(tolerance, reflect=reflect)
    apart = bounds.read_clearance(clearance)
    limit = bounds.read_limit(limit, bounds.MOST_OCCURRENCES)
    sets = direct.loaded(as_source(pattern, "pattern"), as_source(whole, "whole"), options)
    return in_clouds(*sets, reflect, apart, limit)
