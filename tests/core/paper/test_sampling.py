"""The ℓ0-samplers, the oracle of `birthday`, and the draws of primes."""

import random
from collections import Counter
from fractions import Fraction

import pytest
from gmpy2 import is_prime, mpq
from scipy.stats import chisquare

from congruo.paper import l0_sampler
from congruo.paper.birthday.oracle import MISS, Oracle
from congruo.paper.l0_sampler import L0Samplers
from congruo.paper.primes import sample_prime
from congruo.paper.scope import Bounds
from tests.support.paper import refusal

KEY = bytes(32)


def samples(entries, copies, count=64):
    samplers = L0Samplers(KEY, Bounds(count, 8, 1e-9), copies)
    samplers.absorb([(point, weight, None) for point, weight in entries])
    return samplers.samples()


@pytest.mark.parametrize("size", [1, 2, 3, 20])
def test_an_l0_sample_is_uniform_whatever_the_weights(size):
    weights = {(k, Fraction(-1, k + 1)): 1 + k**3 for k in range(size)}
    found = [sample for sample in samples(weights.items(), 3000, size) if sample]
    assert len(found) > 3000 * (l0_sampler.SUCCESS - 0.03)
    assert {sample.point: sample.weight for sample in found} == weights
    assert size == 1 or chisquare(list(Counter(found).values())).pvalue > 0.001


def test_deleted_points_leave_no_trace_in_an_l0_sampler():
    kept = [((k, -256), 2) for k in (-256, 0, 256)]
    passing = [(k % 20, k // 20) for k in range(400)]
    entries = kept + [(point, weight) for point in passing for weight in (3, -1, -2)]
    random.Random(0).shuffle(entries)
    found = samples(entries, 60)
    assert found == samples(kept, 60)
    assert set(found) - {None} == set(kept)


def test_an_l0_sampler_of_nothing_returns_nothing():
    assert samples([((1, 2), 1), ((1, 2), -1)], 10) == [None] * 10


def test_an_l0_sampler_does_not_take_two_points_for_their_midpoint():
    assert set(samples([((0, 0), 1), ((2, 0), 1)], 200)) == {None, ((0, 0), 1), ((2, 0), 1)}


def drawn(name, points):
    oracle = Oracle(KEY, name, len(set(points)))
    for point in points:
        oracle.offer(point)
    return oracle


def line(size):
    return [(mpq(k), mpq(0), mpq(0)) for k in range(size)]


def test_the_oracle_is_uniform_whatever_the_order_and_the_repeats():
    points = line(200) + line(10) * 5
    assert drawn("", points).points == drawn("", points[::-1]).points
    seen = Counter(point for name in range(100) for point in drawn(str(name), points).points)
    assert (len(seen), seen.total()) == (200, 6400)
    assert chisquare(list(seen.values())).pvalue > 0.001


def test_the_oracle_knows_when_it_has_every_point():
    assert sorted(drawn("", line(64) * 2).points) == line(64)
    assert drawn("", line(64) * 2).is_whole
    assert not drawn("", line(65)).is_whole


def test_two_samples_of_the_oracle_seldom_miss_each_other():
    points = line(1600)
    found = [set(drawn(str(name), points).points) for name in range(30)]
    assert {len(sample) for sample in found} == {81}
    misses = sum(not one & other for i, one in enumerate(found) for other in found[:i])
    assert misses <= 2 * MISS * 435


def test_primes_are_spread_over_their_range():
    primes = [sample_prime(KEY, 64, spread=20, modulus=16, index=i) for i in range(400)]
    assert all(is_prime(p) and p % 16 == 3 for p in primes)
    assert {p >> 64 for p in primes} == set(range(1, 20))


def test_no_prime_passes_8192_bits():
    assert refusal(sample_prime, KEY, 8189, spread=16, modulus=8).code == "limit_exceeded"
