"""Going through many small pairs' matchings at once gives the verdicts of the search."""

from collections import Counter

import numpy as np
import pytest
from gmpy2 import mpq
from scipy.spatial.transform import Rotation

from congruo.tolerance.close_calls import settled
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import searched
from congruo.tolerance.invariants import obstacle
from congruo.tolerance.pair import Pair


def pairs(dimension, tolerance):
    """Points of a grid, so that many are symmetric or flat, each moved by about the tolerance."""
    rng = np.random.default_rng(dimension)
    for _ in range(80):
        a = np.unique(rng.integers(0, 4, (rng.integers(3, 8), dimension)), axis=0) * 1.0
        steps = rng.normal(size=a.shape)
        steps *= tolerance * rng.uniform(0.7, 1.5) / np.linalg.norm(steps, axis=1, keepdims=True)
        axis = rng.normal(size=3) * (dimension == 3, dimension == 3, 1)
        turn = Rotation.from_rotvec(axis).as_matrix()[:dimension, :dimension]
        turn[:, 0] *= rng.choice([1, 1, -1])
        b = rng.permutation(a + steps) @ turn
        pair = Pair.of(*(Cloud.of_array(x, mpq(tolerance)) for x in (a, b)), mpq(tolerance))
        if obstacle(pair) is None:
            yield pair


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("tolerance", [0.001, 0.4])
def test_it_agrees_with_the_search(dimension, tolerance):
    some, outcomes = list(pairs(dimension, tolerance)), Counter()
    for place, (match, is_ruled_out) in settled(some):
        outcome = True if match else False if is_ruled_out else None
        assert {outcome, searched(some[place], False)[0].congruent} != {True, False}
        outcomes[outcome] += 1
    assert min(outcomes[True], outcomes[False]) > max(2, 3 * outcomes[None])
