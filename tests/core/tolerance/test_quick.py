"""The first try for small pairs finds copies and nothing else, alone or among others."""

from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

from congruo.tolerance.budget import Budget
from congruo.tolerance.fit import least_squares
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Guess, Prover
from congruo.tolerance.quick import matches
from tests.support import rounded
from tests.support.clouds import cloud

T = mpq(1, 10_000)

pytestmark = pytest.mark.filterwarnings("error")


def pair(rng, ours, theirs):
    return Pair.of(cloud(rounded.rounded(rng, ours)), cloud(rounded.rounded(rng, theirs)), T)


def checked(pairs):
    """Each pair's match, or None."""
    found = dict(matches(pairs))
    assert sorted(found) == list(range(len(pairs)))
    for place, match in found.items():
        if match:
            check(pairs[place], match)
    return [found[place] for place in range(len(pairs))]


def check(pair, match):
    a, b = pair.a, pair.b
    rows = np.arange(len(a))
    gaps = a.exact(rows) @ match.rotation.T + match.translation - b.exact(match.matching)
    assert sorted(match.matching) == list(rows)
    assert (b.kinds[match.matching] == a.kinds).all()
    assert (match.rotation @ match.rotation.T == np.eye(a.dimension, dtype=int)).all()
    assert np.linalg.det(match.rotation.astype(float)) > 0
    assert (gaps * gaps).sum(axis=1).max() == match.squared_residual <= pair.tolerance**2


@pytest.mark.parametrize("family", ["random", "grid", "polygon", "circle", "orbit"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_it_finds_copies_and_nothing_else(family, dimension):
    rng = np.random.default_rng(dimension)
    shape = rounded.FAMILIES[family][0](rng, 16, dimension).repeat(2, axis=0)
    copy, bent = checked([pair(rng, shape, x) for x in (shape, rounded.stretched(shape, 3e-4))])
    assert copy
    assert bent is None


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_point_is_matched_only_to_one_with_its_label(dimension):
    points = rounded.uniform(np.random.default_rng(0), 6, dimension).round(3)
    a, moved = cloud(points, list("CCCHHO")), points[::-1] + 5
    others = [cloud(moved, list(labels)) for labels in ("OHHCCC", "OHCHCC", "NHHCCC")]
    same, swapped, foreign = checked([Pair.of(a, b, T) for b in others])
    assert same
    assert swapped is foreign is None


@pytest.mark.parametrize("dimension", [2, 3])
def test_sets_of_any_magnitude_can_be_fitted_together(dimension):
    rng = np.random.default_rng(1)
    shape = rng.integers(-999, 999, (7, dimension)).astype(object)
    turned = np.column_stack([-shape[:, 1], shape[:, 0], shape[:, 2:]]) + 10**40
    scales = [Fraction(10) ** power for power in (-300, -30, 0, 30, 300)]
    pairs = [Pair.of(cloud(shape * x), cloud(turned * x), T * x) for x in scales]
    assert all(checked(pairs))


def test_each_pair_gets_among_others_what_it_gets_alone():
    rng, pairs = np.random.default_rng(0), []
    for make, dimensions in rounded.FAMILIES.values():
        for dimension in dimensions:
            for count in (8, 8, 24, 120, 200):
                shape = make(rng, count, dimension)
                others = shape, shape * ([1] * (dimension - 1) + [-1]), shape * 1.01
                pairs += [pair(rng, shape, other) for other in others]
            pairs += [pair(rng, x, x) for x in (np.zeros((n, dimension)) for n in (1, 8))]

    check_together_as_alone(pairs, least_found=51)


@pytest.mark.parametrize("dimension", [2, 3])
def test_pairs_that_need_different_motions_are_proved_together(dimension):
    """Exact, only shifted, plainly turned, freely turned, and within the error of floats."""
    rng, pairs = np.random.default_rng(2), []
    plain = np.eye(dimension)
    plain[:2, :2] = [[0.6, -0.8], [0.8, 0.6]]
    for _ in range(6):
        shape = rng.integers(-999, 999, (9, dimension)) / 8
        noise = rng.integers(-9, 9, shape.shape) / 1e7
        exact = (shape @ plain.T + 3).round(6)
        copies = shape + 2, exact, (shape + noise).round(7), (exact + noise).round(7)
        copies += rounded.rounded(rng, shape), rounded.moved(rng, shape)
        pairs += [Pair.of(cloud(shape), cloud(copy), T) for copy in copies]
    found = check_together_as_alone(pairs, least_found=len(pairs))
    cosines = [match.rotation[0, 0] for match in found]
    assert [cosines[k::6] for k in range(4)] == [[x] * 6 for x in (1, mpq(3, 5), 1, mpq(3, 5))]
    assert [not match.squared_residual for match in found] == [True, True, *[False] * 4] * 6


@pytest.mark.parametrize("dimension", [2, 3])
def test_each_guess_in_a_batch_is_held_to_its_own_tolerance_exactly(dimension):
    """Two points are 2 apart, and their partners 2.2, so no motion does better than 0.1."""
    ends = np.array([[-1], [1]]) * np.eye(dimension)[0]
    a, b, least = cloud(ends), cloud((ends * 1.1).round(1)), mpq(1, 10)
    fit, _ = least_squares(a.points, b.points)
    tolerances = [least - mpq(1, 10**40), least, least / 2, least + mpq(1, 10**40), least * 2]
    guesses = [Guess(Pair.of(a, b, each), np.arange(2), fit) for each in tolerances]
    found = Prover(guesses, Budget(10**9, 1, lambda: 0)).matches()
    assert [bool(match) for match in found] == [False, True, False, True, True]
    for guess, match in zip(guesses, found, strict=True):
        if match:
            check(guess.pair, match)


def check_together_as_alone(pairs, least_found):
    def facts(match):
        return match and [np.asarray(part).tolist() for part in match]

    together = checked(pairs)
    assert list(map(facts, together)) == [facts(checked([each])[0]) for each in pairs]
    assert sum(map(bool, together)) >= least_found
    return together


@pytest.mark.parametrize("dimension", [2, 3])
def test_with_no_tolerance_it_finds_exact_copies_alone(dimension):
    shape = np.random.default_rng(2).integers(-999, 999, (7, dimension)).astype(object)
    x, y = shape[:, 0] * Fraction(1, 5), shape[:, 1] * Fraction(1, 5)
    turned = np.column_stack([3 * x - 4 * y, 4 * x + 3 * y, shape[:, 2:]]) + 10**6
    pairs = []
    for moved in range(len(shape)):
        flawed = turned.copy()
        flawed[moved, 0] += Fraction(1, 10**30)
        pairs.append(Pair.of(cloud(shape), cloud(flawed), mpq(0)))
    copy, *others = checked([Pair.of(cloud(shape), cloud(turned), mpq(0)), *pairs])
    assert copy
    assert not any(others)
