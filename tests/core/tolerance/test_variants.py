"""Marks tell variants of one part apart, and never lose a set that is within the tolerance."""

import numpy as np
import pytest
from gmpy2 import mpq

from congruo.tolerance import variants as marking
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.variants import Index, Indexed, Marks, Variants
from tests.support import rounded, variants

T = 1e-4


def cloud(points):
    return Cloud.of_array(points, mpq(1))


@pytest.mark.parametrize("family", rounded.FAMILIES)
@pytest.mark.parametrize("share", [1e-9, 2**-22, 2**-21, 1e-4, 0.3, 5])
def test_a_copy_within_the_tolerance_is_always_found(family, share):
    rng = np.random.default_rng(list(f"{family}{share}".encode()))
    make, dimensions = rounded.FAMILIES[family]
    for n in (2, 3, 5, 30):
        a = make(rng, n, int(rng.choice(dimensions)))[:n]
        # A radius of 1 lies on the border between two steps.
        a /= np.linalg.norm(a - a.mean(axis=0), axis=1).max()
        apart = (a - a[0]) / np.maximum(np.linalg.norm(a - a[0], axis=1), 1e-300)[:, None]
        apart[0] = -apart[1]
        for strain in (apart, -apart, rounded.directions(rng, *a.shape)):
            b = rounded.moved(rng, rounded.mirrored(a + strain * share * (1 - 1e-5)), shift=1)
            ours, theirs = (Marks(cloud(each), mpq(share)) for each in (a, b))
            stored = Variants()
            stored.add("a", ours)
            stored.add("b", theirs)
            assert stored.candidates(ours) == stored.candidates(theirs) == {"a", "b"}


@pytest.mark.parametrize("kind", variants.kinds(np.random.default_rng(0)))
def test_variants_meet_few_others_and_find_their_own_copies(kind, monkeypatch):
    monkeypatch.setattr(marking, "_BLOCK", 32)
    rng, index, met = np.random.default_rng(1), Index(), 0
    part, rows = variants.kinds(rng)[kind]
    sets = variants.of(rng, part, 100, T, rows)
    for number, each in enumerate(sets):
        indexed = Indexed(cloud(each), mpq(T))
        met += len(index.candidates(indexed)) * (number >= 50)
        index.add(indexed)
    assert met < 25
    for number in (0, 40, 99):
        copy = rounded.moved(rng, sets[number], noise=0.99 * T)
        assert number in index.candidates(Indexed(cloud(copy), mpq(T)))
    assert len(index.candidates(Indexed(cloud(part), mpq(T)))) < 20
