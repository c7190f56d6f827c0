"""The first try for small pairs finds copies and nothing else, alone or among others."""

from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

from congruo.tolerance.pair import Pair
from congruo.tolerance.quick import guesses
from tests.support import rounded
from tests.support.clouds import cloud

T = mpq(1, 10_000)

pytestmark = pytest.mark.filterwarnings("error")


def pair(rng, ours, theirs):
    return Pair.of(cloud(rounded.rounded(rng, ours)), cloud(rounded.rounded(rng, theirs)), T)


def check(guess):
    (a, b), match = (guess.pair.a, guess.pair.b), guess.proved()
    rows = np.arange(len(a))
    gaps = a.exact(rows) @ match.rotation.T + match.translation - b.exact(match.matching)
    assert sorted(match.matching) == list(rows)
    assert (b.kinds[match.matching] == a.kinds).all()
    assert (match.rotation @ match.rotation.T == np.eye(a.dimension, dtype=int)).all()
    assert np.linalg.det(match.rotation.astype(float)) > 0
    assert (gaps * gaps).sum(axis=1).max() == match.squared_residual <= guess.pair.tolerance**2


@pytest.mark.parametrize("family", ["random", "grid", "polygon", "circle", "orbit"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_it_finds_copies_and_nothing_else(family, dimension):
    rng = np.random.default_rng(dimension)
    shape = rounded.FAMILIES[family][0](rng, 16, dimension).repeat(2, axis=0)
    copy, bent = guesses([pair(rng, shape, x) for x in (shape, rounded.stretched(shape, 3e-4))])
    check(copy)
    assert bent is None


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_point_is_matched_only_to_one_with_its_label(dimension):
    points = rounded.uniform(np.random.default_rng(0), 6, dimension).round(3)
    a, moved = cloud(points, list("CCCHHO")), points[::-1] + 5
    others = [cloud(moved, list(labels)) for labels in ("OHHCCC", "OHCHCC", "NHHCCC")]
    same, swapped, foreign = guesses([Pair.of(a, b, T) for b in others])
    check(same)
    assert swapped is foreign is None


@pytest.mark.parametrize("dimension", [2, 3])
def test_sets_of_any_magnitude_can_be_fitted_together(dimension):
    rng = np.random.default_rng(1)
    shape = rng.integers(-999, 999, (7, dimension)).astype(object)
    turned = np.column_stack([-shape[:, 1], shape[:, 0], shape[:, 2:]]) + 10**40
    scales = [Fraction(10) ** power for power in (-300, -30, 0, 30, 300)]
    pairs = [Pair.of(cloud(shape * x), cloud(turned * x), T * x) for x in scales]
    for guess in guesses(pairs):
        check(guess)


def test_each_pair_gets_among_others_what_it_gets_alone():
    rng, pairs = np.random.default_rng(0), []
    for make, dimensions in rounded.FAMILIES.values():
        for dimension in dimensions:
            for count in (8, 8, 24, 120, 200):
                shape = make(rng, count, dimension)
                others = shape, shape * ([1] * (dimension - 1) + [-1]), shape * 1.01
                pairs += [pair(rng, shape, other) for other in others]
            pairs += [pair(rng, x, x) for x in (np.zeros((n, dimension)) for n in (1, 8))]

    def facts(guess):
        return guess and (guess.matching.tolist(), guess.proved().rotation.tolist())

    together = guesses(pairs)
    assert list(map(facts, together)) == [facts(guesses([each])[0]) for each in pairs]
    found = [each for each in together if each]
    assert len(found) > 50
    for guess in found:
        check(guess)
