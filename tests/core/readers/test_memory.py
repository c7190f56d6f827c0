"""The kernel reads arrays and lists itself, and must find the very numbers that Python prints."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import congruo
from congruo import native
from congruo.algebra.field import base_field
from congruo.points import batch
from congruo.points.numbers import parse
from congruo.protocol import driver
from tests.support.engines import on_both, outcome

DTYPES = ["i1", "u2", ">i4", "u4", "i8", ">i8", "u8", "f2", "f4", ">f4", "f8", ">f8", "?"]
LAYOUTS = [np.asarray, np.asfortranarray, lambda a: a[::-2], lambda a: a[:, ::-1]]


def entries(points, labels=None):
    chunks = congruo.Points(points, labels).read()
    return [entry for chunk in chunks for entry in batch.entries(chunk.batch)]


@given(
    arrays(st.sampled_from(DTYPES), st.tuples(st.integers(0, 12), st.integers(2, 3))),
    st.sampled_from(LAYOUTS),
)
def test_any_array_is_read_alike_by_kernel_and_twin(array, layout):
    laid_out = layout(array)
    read = on_both(lambda: outcome(entries, laid_out))
    if laid_out.size and (array.dtype.kind == "b" or not np.isfinite(laid_out).all()):
        assert read[0] == "invalid_request"
    else:
        assert read == [(tuple(Fraction(str(x)) for x in row), 1, None) for row in laid_out]


_coordinates = st.one_of(
    st.integers(-(2**63) - 1, 2**63),
    st.floats(-1e6, 1e6),
    st.sampled_from(["1.50", "-6/14", "2e3", "+1", "1 ", "1/0", "", True, None, 1e300, np.nan]),
)


@given(
    st.lists(st.lists(_coordinates, min_size=2, max_size=2) | st.just((1, 2, 3.5)), max_size=3),
    st.none() | st.lists(st.sampled_from(["C", "", None, 7, "x" * 1025, "\ud800"]), max_size=3),
)
def test_any_list_is_read_alike_by_kernel_and_twin(points, labels):
    read = on_both(lambda: outcome(entries, points, labels))
    bad_numbers = {"1 ", "1/0", "", "True", "None", "nan"} & {str(x) for p in points for x in p}
    given_labels = [None] * len(points) if labels is None else labels
    if bad_numbers or len(given_labels) != len(points) or set(given_labels) - {"C", "", None}:
        assert read[0] in ("invalid_request", "limit_exceeded")
    else:
        exact = [tuple(Fraction(str(x)) for x in point) for point in points]
        assert read == [(p, 1, label) for p, label in zip(exact, given_labels, strict=True)]


def hard_floats():
    rng = np.random.default_rng(0)
    for digits in (3, 14, 15, 16, 17):
        for scale in (0, 3, 15, 22, 23):
            yield np.array([float(f"{m}e-{scale}") for m in rng.integers(0, 10**digits, 60)])
    yield np.array([0.1, 0.25, -0.0, 123456789012345.0, 1e-7, 5e-5] * 2)
    for dtype, bits in ((np.float64, 53), (np.float32, 24)):
        yield (rng.normal(size=2000) * 10.0 ** rng.integers(-9, 15, 2000)).astype(dtype)
        # Two decimals of one length lie equally near to many of these.
        yield (rng.integers(2 ** (bits - 1), 2**bits, 600) / rng.choice([4, 8], 600)).astype(dtype)
        yield (2.0 ** np.arange(-40, 60)).astype(dtype)


@pytest.mark.skipif(not native.BUILT, reason="the kernel needs cargo")
def test_the_kernel_takes_floats_as_the_decimals_that_print_them():
    for floats in hard_floats():
        block = native.kernel.from_array(floats.tobytes(), floats.dtype.name, 2)
        found = [number for point, _, _ in block.entries() for number in point]
        assert found == [parse(str(each)) for each in floats]


@pytest.mark.skipif(not native.enabled, reason="the twin would take a minute")
@pytest.mark.parametrize("unit", [1, 1000, 7])
def test_an_array_shared_between_cores_is_summed_as_its_parts_are(unit):
    array = np.random.default_rng(1).integers(-(10**6), 10**6, (140_000, 3)) / unit
    array[-1] *= 2**10
    whole = driver.only_set(congruo.Points(array), base_field()).sums
    parts = [driver.only_set(congruo.Points(each), base_field()) for each in np.split(array, 70)]
    for part in parts[1:]:
        parts[0].sketch.merge(part.sketch)
    for name in ("count", "moments", "fingerprint", "heights"):
        assert getattr(whole, name) == getattr(parts[0].sketch.sums(3), name)
    assert congruo.compare(array, array[::-1, [1, 2, 0]]).motion.matrix[0] == (0, 1, 0)


def test_a_bad_value_is_named_by_its_row(engine):
    array = np.zeros((140_000 if engine == "kernel" else 9000, 2))
    array[-3, 1] = np.inf
    with pytest.raises(congruo.Error, match=rf"points\[{len(array) - 3}\]: 'inf' is not a number"):
        congruo.sign(array)


def test_a_masked_value_is_refused_and_never_read_as_its_filling(engine):
    with pytest.raises(congruo.Error, match=r"points\[1\]"):
        congruo.sign(np.ma.masked_equal([[1, 2], [3, 4]], 4))


@pytest.mark.parametrize("distinct", [64, 65])
def test_repeated_points_are_kept_while_few_are_distinct(distinct):
    array = np.array([[k % distinct, 0] for k in range(200)])
    kept = on_both(lambda: driver.only_set(congruo.Points(array), base_field()).kept)
    assert (kept and len(kept)) == (64 if distinct == 64 else None)
