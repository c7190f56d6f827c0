"""A round shape has thousands of rotations to rule out, and one flaw must rule them all out."""

import numpy as np
import pytest

import congruo
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.neighbourhoods import Neighbourhoods
from congruo.tolerance.pair import Pair
from congruo.tolerance.sites import Sites
from tests.support import rounded as sets
from tests.support import turned

PARTS = turned.parts(3000)


@pytest.fixture
def counted(monkeypatch):
    """A comparison's verdict, and how many neighbours it looked up."""
    nearest, look_ups = Sites.nearest, []

    def counting(self, places, kinds, count=1, *rest):
        look_ups.append(len(places) * count)
        return nearest(self, places, kinds, count, *rest)

    def compare(a, b, tolerance, **options):
        look_ups.clear()
        return congruo.compare(a, b, tolerance=tolerance, **options), sum(look_ups)

    monkeypatch.setattr(Sites, "nearest", counting)
    return compare


@pytest.mark.parametrize("tolerance", [1e-5, 1e-3])
@pytest.mark.parametrize("name", PARTS)
def test_one_flaw_is_refuted_for_about_the_work_of_a_match(counted, name, tolerance):
    rng, whole = np.random.default_rng(0), PARTS[name]
    flawed = turned.flawed(whole, 20 * tolerance)
    yes, work = counted(whole, sets.rounded(rng, whole), tolerance)
    assert yes
    for a, b in ((whole, flawed), (flawed, whole)):
        no, its_work = counted(a, sets.rounded(rng, b), tolerance, reflect=True)
        assert no.congruent is False
        assert its_work <= 5 * work
    assert congruo.compare(flawed, sets.rounded(rng, flawed), tolerance=tolerance)


@pytest.mark.parametrize("spacing", [2.5, 4, 5, 10, 20])
def test_so_is_a_point_that_lands_on_or_between_close_neighbours(spacing):
    ring = PARTS["ring"]
    tolerance = np.linalg.norm(ring[0] - ring[1]) / spacing
    b = sets.rounded(np.random.default_rng(1), turned.flawed(ring, 20 * tolerance))
    verdict = congruo.compare(ring, b, tolerance=tolerance)
    assert (verdict.congruent, "neighbours" in verdict.reason) == (False, True)


@pytest.mark.parametrize("name", ["ring", "cone", "torus"])
def test_a_flaw_that_a_motion_can_absorb_is_no_obstacle(name):
    b = sets.rounded(np.random.default_rng(2), turned.flawed(PARTS[name], 1.5e-4))
    assert congruo.compare(PARTS[name], b, tolerance=1e-4).congruent is True


@pytest.mark.parametrize("family", sets.FAMILIES)
def test_the_bound_never_exceeds_how_far_the_points_moved(family):
    rng, floors = np.random.default_rng(3), []
    for n, noise in ((3, 0.1), (8, 1e-4), (100, 1e-4), (100, 0.5)):
        a = sets.FAMILIES[family][0](rng, n, 3)
        a = np.vstack([a, a[:2]])
        clouds = (Cloud.of_array(each, noise) for each in (a, sets.moved(rng, a, noise)))
        floors.append(Neighbourhoods(Pair.of(*clouds, noise)).measure() / noise)
    assert 0.1 < max(floors) <= 1
