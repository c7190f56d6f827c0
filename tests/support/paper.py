"""Inputs for the paper's algorithms, whose primes take 70 to 128 bits for each bit of precision."""

from fractions import Fraction

import pytest
from hypothesis import strategies as st

import congruo
from tests.support import plane
from tests.support.brute_force import moved

PLANE_COMPARERS = ["product-anchor", "simple-set", "complex-moment"]
COVERED_FAMILIES = [name for name in plane.FAMILIES if name not in ("labels", "60 digits")]
SPIRAL = [(k * k % 101, k * k * k % 103) for k in range(100)]
TURN = plane.rotation(Fraction(1, 2))


def turned(points):
    return [(Fraction(3 * x - 4 * y, 5) + 1, Fraction(4 * x + 3 * y, 5) - 2) for x, y in points]


@st.composite
def short_pairs(draw, family):
    """As `plane.pairs`, with motions and changes of few digits."""
    a = draw(plane.FAMILIES[family])
    change = draw(st.sampled_from(["none", "mirror", "nudge", "repeat", "spread", "none"]))
    b = list(a)
    if change == "mirror":
        b = moved(a, ((1, 0), (0, -1)), (0, 0))
    elif change == "nudge" and a:
        b[0] = (b[0][0][0] + 1, b[0][0][1]), None
    elif change == "repeat" and a:
        b[0] = b[-1]
    elif change == "spread" and len(a) > 1:
        b[:2] = [((x + step, y), None) for ((x, y), _), step in zip(a, (1, -1), strict=False)]
    turn = draw(st.sampled_from([TURN, plane.rotation(-3), plane.rotation(1), ((-1, 0), (0, -1))]))
    b = moved(b, turn, draw(plane.small_points))
    draw(st.randoms(use_true_random=True)).shuffle(b)
    return a, b


def with_deletes(points, passing, rng):
    """Events that leave these points, in an order where a delete may precede its insert."""
    events = [{"point": point} for point in [*points, *passing]]
    events += [{"op": "delete", "point": point} for point in passing]
    rng.shuffle(events)
    return congruo.Events(events)


class Counting(list):
    """A list that counts how often it is read, and gives another order each time."""

    readings = 0

    def __iter__(self):
        self.readings += 1
        self.reverse()
        self.insert(0, self.pop(len(self) // 3))
        return super().__iter__()


def refusal(call, *arguments, **options):
    with pytest.raises(congruo.Error) as caught:
        call(*arguments, **options)
    return caught.value
