"""The kernel sums in machine words where it can. The twin never does, and they must agree."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from congruo import native
from congruo.algebra.field import Field, base_field
from congruo.sketch.fingerprint import Fingerprints, Images
from congruo.sketch.sums import Sums
from tests.support.engines import on_both

pytestmark = pytest.mark.skipif(not native.BUILT, reason="the kernel needs cargo")


@st.composite
def runs(draw, dimension):
    """Points near an origin at one scale, up to and just past what 32-bit offsets hold."""
    rng = draw(st.randoms(use_true_random=True))
    span = draw(st.sampled_from([0, 9, 10**6, 2**32 - 1, 2**32, 2**62]))
    origin = draw(st.sampled_from([0, -span // 2, 5 * 10**12, -(2**63), 2**63 - 1 - span]))
    unit = draw(st.sampled_from([1, 1, 2, 8, 25, 1000, 10**9, 10**37, 3, 2**40]))
    offsets = draw(st.sampled_from([lambda: rng.randint(0, span), lambda: rng.choice([0, span])]))
    weight, label = draw(st.sampled_from([1, 1, -1, 10**12])), draw(st.sampled_from([None, "C"]))
    return [
        (tuple(Fraction(origin + offsets(), unit) for _ in range(dimension)), weight, label)
        for _ in range(draw(st.sampled_from([1, 7, 8, 9, 33])))
    ]


def passes(field, entries):
    dimension = len(entries[0][0])
    sums = Sums(field, dimension)
    tally = Fingerprints(field, [field.probe[:dimension], (0, field.prime - 1, 5)[:dimension]])
    sums.absorb(entries)
    tally.absorb(entries)
    return sums.count, sums.moments, sums.fingerprint, sums.heights, sums.saw_strays, tally.values()


@given(st.sampled_from([2, 3]).flatmap(lambda d: st.lists(runs(d), min_size=1, max_size=3)))
def test_kernel_and_twin_find_the_same_sums_and_fingerprints(drawn):
    on_both(lambda: passes(base_field(), [entry for run in drawn for entry in run]))


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_long_run_of_the_largest_offsets_overflows_nothing(dimension):
    entries = [((0,) * dimension, 1, None)] + [((2**32 - 1,) * dimension, 1, None)] * 4200
    on_both(lambda: passes(base_field(), entries))


def test_a_zero_factor_among_many_is_set_apart():
    base = base_field()
    field = Field(base.prime, base.key)
    (factor,) = Images.of(base, [((3, 9), 1, None)]).factors(base, base.probe)
    vars(field)["scalar"] = int(base.scalar - factor) % base.prime
    entries = [((k, k * k), 1, None) for k in range(20)]
    *_, saw_strays, values = on_both(lambda: passes(field, entries))
    assert saw_strays
    assert values[0] == 0
    assert on_both(lambda: passes(field, [*entries, ((3, 9), -1, None)]))[-1][0] != 0
