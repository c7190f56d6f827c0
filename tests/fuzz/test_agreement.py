"""The fuzzer's check, on its seeds and on damaged events."""

import pytest
from hypothesis import given, settings

from congruo import native
from tests.fuzz import agreement, seeds
from tests.support.events import any_values


def test_the_seeds_are_of_both_kinds():
    assert {agreement.check(value) for value in seeds.VALUES} == {True, False}


NUMBERS = ["-0", "-0.0", "0.50", "1e2", "1.5E-1", '"1/3"', " 7", "  7 ", "9" * 19, "1" + "0" * 19]
NUMBERS += ["-9223372036854775808", "18446744073709551617", "0." + "0" * 16 + "1", "0." + "7" * 18]
NOT_NUMBERS = [
    "",
    "-",
    "01",
    "-01",
    "00.5",
    "1.",
    ".5",
    "1.e2",
    "+1",
    "--1",
    "1.2.3",
    "1 2",
    "1,2,3",
]


@pytest.mark.parametrize("spelling", NUMBERS + NOT_NUMBERS)
def test_later_points_are_read_as_strictly_as_the_first(spelling):
    """The kernel has a quicker way for the points after the first."""
    for point in ("[%s,1]", "[1.5, %s]", "[%s,2,3]", "[1, %s, 3]", "[1,2,%s]"):
        plain = point % 4
        for points in ((plain, point % spelling), (plain, plain, point % spelling, plain)):
            value = b'{"op":"insert","points":[%s]}' % ",".join(points).encode()
            assert agreement.check(value) == (spelling in NUMBERS), value


@settings(max_examples=settings().max_examples * 3)
@given(any_values.filter(lambda value: value is not None))
def test_kernel_twin_and_model_agree(value):
    agreement.check(value)


@pytest.mark.skipif(not native.BUILT, reason="the kernel needs cargo")
def test_a_twin_that_refuses_more_is_caught(monkeypatch):
    monkeypatch.setattr("congruo.points.limits.TEXT_BYTES", 5)
    with pytest.raises(AssertionError, match="takes what the twin refuses"):
        agreement.check(b'{"op":"insert","point":[1,2],"label":"sixsix"}')
