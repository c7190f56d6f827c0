"""What differs between two sets?"""

from typing import SupportsFloat

from congruo import objects
from congruo.partial import bounds
from congruo.partial.job import difference
from congruo.partial.outcomes import Difference
from congruo.readers.memory.sources import PointsLike, as_source

job = difference


def diff(
    a: PointsLike,
    b: PointsLike,
    reflect: bool = False,
    *,
    tolerance: SupportsFloat | str | None = None,
    key: str | int | None = None,
    limit: int | None = None,
) -> Difference:
    """What was added, removed and changed from a to b, under the motion that keeps the most points.

    `key` is a column of two files or data frames that names their rows. Rows are then paired by
    name, which also tells what moved, and every other column is compared. `limit` cuts each list.
    Both sets are held in memory. Raises `Error`.
    """
    from congruo.partial import direct

    options = objects.options(tolerance, reflect=reflect)
    limit = bounds.read_limit(limit, bounds.MOST_CHANGES) or bounds.DEFAULT_CHANGES
    sources = direct.with_key(as_source(a, "a"), key), direct.with_key(as_source(b, "b"), key)
    return direct.diff(sources, direct.loaded(*sources, options), reflect, key, limit)
