"""Under a tiny prime, the accidents that 126 bits make rare happen all the time.

Vectors are isotropic, frames collapse, keys collide and rotations have p in their denominators.
None of that may ever part two congruent sets.
"""

from contextlib import suppress
from itertools import product

from hypothesis import given, settings
from hypothesis import strategies as st

import congruo
from congruo.algebra.field import Field
from congruo.auto.compare import compare
from congruo.auto.sign import sign
from congruo.protocol import driver
from tests.support import space
from tests.support.brute_force import check_motion, dot, moved, unlabelled

ISOTROPIC = {11: (3, 1, 1), 19: (1, 3, 3), 43: (5, 3, 3)}
SHAPES = ["opposites", "half turn", "flat", "line", "spindle", "prism", "tetrahedron orbits"]


@st.composite
def copies(draw):
    """A field, a set of whole numbers, and a copy that has an image in the field too."""
    prime = draw(st.sampled_from(list(ISOTROPIC)))
    v = ISOTROPIC[prime]
    if draw(st.booleans()):
        a = draw(st.sampled_from(SHAPES).flatmap(space.FAMILIES.get))
        turn = draw(space.rotations)
    else:
        # The half turn about v has p in its denominator, yet keeps these points whole.
        lattice = [x for x in product(range(-6, 7), repeat=3) if dot(x, v) % prime == 0]
        points = draw(st.lists(st.sampled_from([*lattice, (prime, 0, 0)]), min_size=1, max_size=4))
        a = unlabelled(points + [(-x, -y, -z) for x, y, z in points] * draw(st.booleans()))
        turn = space.rotation(0, *v)
    if len(a) % prime == 0:
        a = [*a, ((0, 0, 0), None)]
    field = Field(prime, draw(st.binary(min_size=32, max_size=32)))
    return field, a, moved(a, turn, draw(space.small_points))


@settings(max_examples=settings().max_examples * 2)
@given(copies())
def test_copies_are_never_told_apart(case):
    field, a, b = case
    one, other = (driver.only_set(space.source(each), field) for each in (a, b))
    verdict = driver.run(compare(one, other, reflect=False))
    assert verdict.congruent, verdict.reason
    check_motion(verdict.motion, a, b)
    with suppress(congruo.Error):
        assert driver.run(sign(one)).signature == driver.run(sign(other)).signature
