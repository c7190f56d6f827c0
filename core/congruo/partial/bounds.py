"""The limits on what `find` and `diff` return."""

from typing import SupportsIndex

from congruo.errors import Argument, invalid, quote
from congruo.points.numbers import Number
from congruo.protocol.options import read_distance

DEFAULT_OCCURRENCES = 1_000
MOST_OCCURRENCES = 100_000
MOST_MATCHED = 2_000_000
"""Points in all the occurrences together."""
DEFAULT_CHANGES = 100_000
MOST_CHANGES = 2_000_000
"""In each of a diff's lists."""

MOST_IN_A_RESULT = 10_000
CHANGES_IN_A_RESULT = 1_000
MOST_POINTS_IN_A_RESULT = 100_000
USUAL_POINTS_IN_A_RESULT = 10_000
"""So many points fit in a Kafka record, if each motion counts as `POINTS_OF_A_MOTION`."""
POINTS_OF_A_MOTION = 8


def read_limit(given: object, most: int) -> int | None:
    if given is None:
        return None
    if isinstance(given, SupportsIndex) and 1 <= (limit := given.__index__()) <= most:
        return limit
    raise invalid(Argument("limit"), f" is a whole number from 1 to {most:,}, not {quote(given)}")


def read_clearance(given: object) -> Number | None:
    return read_distance("clearance", given)
