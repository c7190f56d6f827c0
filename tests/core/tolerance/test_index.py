"""The index of representatives: it never loses a true candidate, and lets few others through."""

from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from congruo.tolerance import rational
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.index import WIDEST, Invariants
from congruo.tolerance.net_points import NetPoints
from tests.support import rounded


def invariants(points, tolerance, labels=None, within=None):
    net = NetPoints("set", len(points[0]))
    exact = [tuple(Fraction(*map(int, mpq(x).as_integer_ratio())) for x in p) for p in points]
    net.absorb(list(zip(exact, [1] * len(exact), labels or [None] * len(exact), strict=True)))
    return Invariants(Cloud.of_points(net.array().sorted()), mpq(tolerance), None, within)


def finds(sought, stored):
    cell, lengths = stored.entry()
    return sought.candidates(lambda asked: [("it", lengths)] * (asked == cell)) == ["it"]


def strained(rng, points, how):
    """Directions that move some length as far as it can go, as vectors of length at most 1."""
    offsets = points - points.mean(axis=0)
    ways = {
        "outward": offsets,
        "inward": -offsets,
        "along an axis": np.sign(offsets) * np.eye(points.shape[1])[0],
        "one against the rest": np.where(np.arange(len(points))[:, None], -1, 1) * offsets[0],
        "around": np.roll(offsets, 1, axis=1) * rng.choice([-1, 1], offsets.shape),
        "any": rng.normal(size=points.shape),
    }[how]
    lengths = np.linalg.norm(ways, axis=1)[:, None]
    return ways / np.maximum(lengths, 1e-100) * (1 - 1e-12)


@settings(max_examples=600, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32),
    family=st.sampled_from(list(rounded.FAMILIES)),
    n=st.integers(1, 12),
    how=st.sampled_from(
        ["outward", "inward", "along an axis", "one against the rest", "around", "any"]
    ),
    share=st.sampled_from([0, 1e-30, 1e-9, 2**-22, 2**-21, 1e-4, 0.01, 0.3, 5, 1e30]),
    scale=st.sampled_from([mpq(1), mpq(2) ** 64, mpq(10) ** 350, mpq(10) ** -350]),
    kinds=st.integers(1, 3),
    is_mirrored=st.booleans(),
)
def test_a_copy_within_the_tolerance_is_always_found(
    seed, family, n, how, share, scale, kinds, is_mirrored
):
    rng = np.random.default_rng(seed)
    make, dimensions = rounded.FAMILIES[family]
    floats = make(rng, n, int(rng.choice(dimensions)))[:n]
    # A radius of 1 lies on the border between two steps.
    floats /= np.linalg.norm(floats - floats.mean(axis=0), axis=1).max() or 1
    exact, dimension = np.frompyfunc(mpq, 1, 1), floats.shape[1]
    tolerance, a = mpq(share) * scale, exact(floats) * scale
    axes = rounded.moved(rng, np.eye(dimension), shift=0)
    proper = axes * np.sign(np.linalg.det(axes)) if dimension == 3 else axes
    (turn,) = rational.rotations_near([proper], np.zeros(1))
    b = (a + exact(strained(rng, floats, how)) * tolerance) @ turn.T + 1000 * scale
    b[:, 0] *= -1 if is_mirrored else 1
    labels = [[None, "x", "y"][kind] for kind in rng.integers(0, kinds, len(a))]
    ours, theirs = invariants(a, tolerance, labels), invariants(b, tolerance, labels)
    assert finds(ours, theirs)
    assert finds(theirs, ours)
    finer = tolerance / (2 if is_mirrored else WIDEST)
    assert finds(invariants(a, finer, labels, tolerance), invariants(b, finer, labels))


def whitened(rng):
    points = rounded.uniform(rng, 10, 2)
    return np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0], None


def on_one_sphere(rng):
    half = rounded.directions(rng, 5, 3)
    return np.concatenate([half, -half]), None


def coloured_grid(rng):
    return rounded.grid(rng, 36, 2), rng.permutation(["x", "y"] * 18).tolist()


@pytest.mark.parametrize("count", [3, 30])
def test_the_sets_of_one_cell_come_likeliest_first_and_only_within_reach(count):
    def square(half):
        return invariants(np.array([[x, y] for x in (-half, half) for y in (-half, half)]), 1e-2)

    # The mean radius, which differs most, is √2 times the half side.
    growths, cells = np.linspace(0.012, 0, count).round(6).tolist(), {}
    for growth in growths:
        cell, lengths = square(1 + growth).entry()
        cells.setdefault(cell, []).append((growth, lengths))
    within = [growth for growth in sorted(growths) if growth * 2**0.5 <= 1e-2 * 17 / 16]
    assert square(1.0).candidates(lambda cell: cells.get(cell, ())) == within


@pytest.mark.parametrize("make", [whitened, on_one_sphere, coloured_grid])
def test_sets_of_one_size_and_radius_are_told_apart(make):
    rng, cells, read = np.random.default_rng(1), {}, []

    def in_cell(cell):
        read.extend(cells.get(cell, ()))
        return cells.get(cell, ())

    for number in range(300):
        points, labels = make(rng)
        each = invariants(points, 1e-4, labels)
        assert each.candidates(in_cell) == []
        cell, lengths = each.entry()
        cells.setdefault(cell, []).append((number, lengths))
    assert len(read) < 100


@pytest.mark.parametrize(
    ("points", "tolerance", "labels", "cell"),
    [
        ([(0, 0), (5, 0), (0, 10)], "1/10000", None, "5055e3beaba4d6338be1fc7b"),
        ([(0, 0), (5000, 0), (0, 10000)], "1/10000", None, "833ac0e4a3c248f64391cc44"),
        ([(1, 2)], "1/3", None, "9685c99f9942e16d3424f8e3"),
        (
            [(0, 0, 0), (5, 0, 1), (0, 10, 2), (3, 3, 3)],
            "1/100",
            ["é", "é", None, "H"],
            "04aff1bed02aaa7299a3a902",
        ),
    ],
)
def test_a_set_falls_in_the_cell_that_stored_classes_have(points, tolerance, labels, cell):
    assert invariants(points, tolerance, labels).entry().cell.hex() == cell
