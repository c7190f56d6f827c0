"""The fuzzer's check, on its seeds and on damaged events."""

import pytest
from hypothesis import given, settings

from congruo import native
from tests.fuzz import agreement, seeds
from tests.support.events import any_values


def test_the_seeds_are_of_both_kinds():
    assert {agreement.check(value) for value in seeds.VALUES} == {True, False}


@settings(max_examples=settings().max_examples * 3)
@given(any_values.filter(lambda value: value is not None))
def test_kernel_twin_and_model_agree(value):
    agreement.check(value)


@pytest.mark.skipif(not native.BUILT, reason="the kernel needs cargo")
def test_a_twin_that_refuses_more_is_caught(monkeypatch):
    monkeypatch.setattr("congruo.limits.TEXT_BYTES", 5)
    with pytest.raises(AssertionError, match="takes what the twin refuses"):
        agreement.check(b'{"op":"insert","point":[1,2],"label":"sixsix"}')
