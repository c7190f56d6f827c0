"""Decides many small pairs together, which is far quicker than a search for each."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from congruo.tolerance import close_calls, quick
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Match


class Decision(NamedTuple):
    match: Match | None
    """None if it is proved that there is none."""
    reflected: bool = False
    """The match is one of A's mirror image."""


def decide_many(pairs: Sequence[Pair], reflect: bool) -> Iterator[tuple[int, Decision]]:
    """Yields each decided pair's index and decision. Any other needs `decide.searched`.

    The pairs must have passed `invariants.obstacle`.
    """
    left = []
    for place, match in quick.matches(pairs):
        if match and pairs[place].accepts(match.matching):
            yield place, Decision(match)
        else:
            left.append(place)
    for reflected in (False, True) if reflect else (False,):
        tried, left = left, []
        facing = [pairs[place].in_hand(reflected) for place in tried]
        for at, (match, is_ruled_out) in close_calls.settled(facing):
            if match:
                yield tried[at], Decision(match, reflected)
            elif is_ruled_out:
                left.append(tried[at])
    for place in left:
        yield place, Decision(None)
