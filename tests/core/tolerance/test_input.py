"""Numbers, labels, events and limits under a tolerance."""

import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import congruo
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.protocol import driver
from congruo.protocol.options import Options
from congruo.tolerance import job, net_points
from tests.support.rounded import check_yes, polygon, rounded

A = [(0, 0), (5, 0), (0, 10)]
B = [(7, 1), (10, 5), (-1, 7)]
TURNED = [("0", "0"), ("4.330127", "2.5"), ("-5", "8.660254")]
PARABOLA = [(k, k * k) for k in range(100)]


def by_library(a, b, tolerance):
    return congruo.compare(congruo.Events(a), congruo.Events(b), tolerance=tolerance)


def by_passes(a, b, tolerance):
    sets = (driver.only_set(congruo.Events(each), base_field(DEFAULT_SEED)) for each in (a, b))
    return driver.run(job.comparison(*sets, Options(tolerance=Fraction(tolerance))))


both_ways = pytest.mark.parametrize("compare", [by_library, by_passes])


def error_of(call, *arguments, **options):
    with pytest.raises(congruo.Error) as caught:
        call(*arguments, **options)
    return caught.value


@pytest.mark.parametrize(
    "tolerance", [1, 0.001, "1e-3", "1/7", Fraction(1, 9), Decimal("0.01"), np.float32(0.1)]
)
def test_any_kind_of_number_is_a_tolerance(tolerance):
    check_yes(congruo.compare(A, TURNED, tolerance=tolerance), A, TURNED, tolerance)


@pytest.mark.parametrize("tolerance", [-1, "-1e-9", float("nan"), float("inf"), "x", True, [1], 1j])
def test_a_bad_tolerance_is_refused(tolerance):
    error = error_of(congruo.compare, A, B, tolerance=tolerance)
    assert (error.code, "tolerance" in error.message) == ("invalid_request", True)


def test_a_tolerance_does_not_go_with_another_algorithm():
    assert error_of(congruo.compare, A, B, algorithm="birthday", tolerance=1).code == "unsupported"


@pytest.mark.parametrize("tolerance", [0, "1e-300", 0.01, "1e400"])
def test_exact_data_give_the_exact_motion(tolerance):
    verdict = congruo.compare(A, B, tolerance=tolerance)
    assert verdict.motion == congruo.compare(A, B).motion
    assert (verdict.residual, verdict.matching, verdict.algorithm) == (0, (0, 1, 2), "tolerance")


@pytest.mark.parametrize("points", [[(0, 0, 0), (3, 0, 0), (9, 0, 0)], [(3, 0, 0), (0, 6, 0)] * 2])
def test_so_do_straight_sets_in_space(points):
    turn = np.array([[1, 2, 2], [2, 1, -2], [-2, 2, -1]]) * Fraction(1, 3)
    copy = (points @ turn.T + Fraction(1, 7)).tolist()
    verdict = congruo.compare(points, copy, tolerance=0)
    check_yes(verdict, points, copy, 0)


def test_a_plain_motion_shows_through_noise():
    verdict = congruo.compare(A, [(7.0001, 1), (10, 5.0001), (-1, 7)], tolerance=0.01)
    assert verdict.motion.matrix == congruo.compare(A, B).motion.matrix
    assert all(10**5 % x.denominator == 0 for x in verdict.motion.translation)


def test_the_boundary_is_decided_exactly():
    def verdict(length, tolerance):
        return congruo.compare([(0, 0), (1, 0)], [(0, 0), (0, length)], tolerance=tolerance)

    assert (verdict("1.2", 0.1).congruent, verdict("1.2", 0.1).residual) == (True, 0.1)
    assert verdict("1.2000000000000000000000001", 0.1).congruent is False
    assert verdict("1.0000000000000000000000001", 0).congruent is False


@pytest.mark.parametrize(("scale", "offset"), [(390, 0), (-390, 0), (0, 10**390), (-200, 10**100)])
def test_coordinates_beyond_floats(scale, offset):
    unit = Fraction(10) ** scale
    a, b = ([[Fraction(x) * unit + offset for x in p] for p in each] for each in (A, TURNED))
    check_yes(congruo.compare(a, b, tolerance=unit / 10**5), a, b, unit / 10**5)
    assert congruo.compare(a, b, tolerance=unit / 10**12).congruent is False
    assert congruo.compare(A, b, tolerance=1e-3).congruent is (scale == 0)


@pytest.mark.parametrize("dtype", ["float64", "float32", "float16", "int64", "uint8", "object"])
def test_an_array_means_what_it_prints(dtype):
    a = (np.array(A) + 100.1).astype(dtype)
    printed = [[str(x) for x in point] for point in a]
    assert congruo.compare(a, printed, tolerance=0).residual == 0
    check_yes(congruo.compare(a, TURNED, tolerance=0.5), a, TURNED, 0.5)


@pytest.mark.parametrize(
    "array",
    [np.array([[0, np.nan]]), np.array([[np.inf, 0]]), np.ones((3, 4)), np.ones((2, 2), bool)],
)
def test_a_bad_array_is_refused(array):
    assert error_of(congruo.compare, array, array, tolerance=1).code == "invalid_request"


def test_the_matching_follows_the_callers_order(engine):
    long = Fraction(1, 10**40)
    a = [(x + long * (x % 3), y) for x, y in PARABOLA] + PARABOLA[:5]
    b = [(y, -x) for x, y in reversed(a)]
    check_yes(congruo.compare(a, iter(b), tolerance=0.01), a, b, 0.01)


def test_empty_sets_single_points_and_counts():
    assert congruo.compare([], np.empty((0, 3)), tolerance=1).matching == ()
    assert congruo.compare([], A, tolerance=1).reason == "they have 0 and 3 points"
    assert congruo.compare(A, A * 2, tolerance=99).reason == "they have 3 and 6 points"
    one = congruo.compare([(1, 2, 3)], [("1/3", 2, 3)], tolerance=0)
    assert one.motion.translation == (Fraction(-2, 3), 0, 0)


def test_labels_must_match():
    ring = polygon(None, 200)
    labels = ["x", "y"] + [None] * 198

    def verdict(theirs):
        b = congruo.Points((ring[:, ::-1] * (-1, 1)).round(6), theirs)
        return congruo.compare(congruo.Points(ring, labels), b, tolerance=1e-4)

    assert verdict(labels[-7:] + labels[:-7]).matching == (*range(7, 200), *range(7))
    assert verdict(labels[::-1]).congruent is False
    assert verdict(["x"] * 200).reason == "they have 198 and 0 points without a label"


@both_ways
def test_deletes_are_netted_out(compare):
    passing = [(k, "1e-50") for k in range(80)]
    a = [
        {"point": (9, 9)},
        {"op": "clear"},
        {"op": "delete", "points": passing, "count": 10**12},
        {"points": PARABOLA, "count": 2},
        {"point": (1, 2, 3)},
        {"points": passing, "count": 10**12},
        {"op": "delete", "point": (1, 2, 3)},
    ]
    b = [{"points": [(y + 1e-6 * (x % 2), -x) for x, y in PARABOLA] * 2}]
    assert compare(a, b, "1e-4").residual < 2e-6


@both_ways
def test_bad_sets_are_errors(compare):
    good = [{"points": PARABOLA}]
    absent = error_of(compare, [*good, {"op": "delete", "point": (0.5, 7)}], good, 1)
    assert (absent.code, "(1/2, 7)" in absent.message) == ("negative_count", True)
    assert error_of(compare, [*good, {"point": (1, 2, 3)}], good, 1).code == "mixed_dimensions"
    assert error_of(compare, good, [{"point": (1, 2, 3)}], 1).code == "mixed_dimensions"
    for count in (2_000_001, 10**12):
        huge = error_of(compare, good, [{"point": (0, 0), "count": count}], 1)
        assert (huge.code, "2,000,000" in huge.message) == ("limit_exceeded", True)


@both_ways
def test_memory_is_bounded_while_reading(compare, monkeypatch):
    monkeypatch.setattr(net_points, "MOST_POINTS", 100)
    monkeypatch.setattr(net_points, "BATCH_POINTS", 10)
    rows = [[(k, row) for k in range(100)] for row in range(-9, 0)]
    inserts = [{"points": row} for row in rows]
    deletes = [{"op": "delete", "points": row} for row in rows]
    good = [{"points": PARABOLA}]
    churn = [event for both in zip(inserts, deletes, strict=True) for event in both]
    assert compare(good + churn, good, 1)
    assert error_of(compare, good + inserts + deletes, good, 1).code == "limit_exceeded"


def test_a_pass_gives_one_answer_in_any_order():
    rng = np.random.default_rng(2)
    a = polygon(rng, 100)
    b = rounded(rng, a)
    shuffled = ([[{"points": rng.permutation(x).tolist()}] for x in (a, b)] for _ in range(3))
    assert len({by_passes(*pair, "1e-4") for pair in shuffled}) == 1


def test_numpy_loads_only_for_a_tolerance():
    script = (
        "import sys, congruo, congruo.tolerance.job; congruo.compare([(0, 0)], [(1, 1)]);"
        "sys.exit(bool({'numpy', 'scipy'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("tolerance", [None, 1])
def test_files_in_different_units_are_an_error(tmp_path, tolerance):
    for unit in ("mm", "mil"):
        (tmp_path / f"{unit}.csv").write_text(f"x,y\n0{unit},0{unit}\n1{unit},2{unit}\n")
    files = (congruo.read(tmp_path / f"{unit}.csv") for unit in ("mm", "mil"))
    assert "is in mil" in error_of(congruo.compare, *files, tolerance=tolerance).message
