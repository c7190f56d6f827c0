"""What a tolerance promises, on seeded families of hard sets."""

import itertools

import numpy as np
import pytest
from scipy.spatial import cKDTree

import congruo
from congruo.tolerance import decide
from congruo.tolerance.fit import least_squares
from tests.support import rounded as sets
from tests.support.rounded import check_yes, mirrored, moved, rounded, stretched

T = 1e-4
SIZES = (2, 3, 8, 30, 150)
KINDS = [(name, d) for name, (_, dimensions) in sets.FAMILIES.items() for d in dimensions]

families = pytest.mark.parametrize(("family", "dimension"), KINDS)


def samples(family, dimension, sizes=SIZES):
    for n in sizes:
        rng = np.random.default_rng([n, dimension, *family.encode()])
        yield rng, sets.FAMILIES[family][0](rng, n, dimension)


def separation(points):
    distinct = np.unique(points, axis=0)
    return cKDTree(distinct).query(distinct, 2)[0][:, 1].min()


def must_match(a, b, tolerance, **options):
    verdict = congruo.compare(a, b, tolerance=tolerance, **options)
    check_yes(verdict, a, b, tolerance)
    return verdict


@pytest.fixture
def little_work(monkeypatch):
    monkeypatch.setattr(decide, "WORK", 100_000)


@families
def test_a_rounded_copy_matches(family, dimension):
    for rng, a in samples(family, dimension):
        assert must_match(a, rounded(rng, a), T).residual < 1e-5


@families
def test_a_quarter_of_the_widest_promised_tolerance_matches_both_ways(family, dimension):
    for rng, a in samples(family, dimension):
        tolerance = max(separation(a) / 4.0001, T)
        b = moved(rng, a, tolerance / 4.0001)
        must_match(a, b, tolerance)
        assert congruo.compare(b, a, tolerance=tolerance)


@families
def test_a_point_moved_outward_is_refuted(family, dimension):
    for rng, a in samples(family, dimension):
        verdict = congruo.compare(a, rounded(rng, stretched(a, 100 * T)), True, tolerance=T)
        assert (verdict.congruent, verdict.motion, verdict.matching) == (False, None, None)
        assert "sorted radii" in verdict.reason


@pytest.mark.parametrize(("family", "dimension"), [k for k in KINDS if k[0] in sets.CHIRAL])
def test_a_mirror_image_needs_reflect(family, dimension):
    for rng, a in samples(family, dimension, SIZES[2:]):
        b = rounded(rng, mirrored(a))
        verdict = congruo.compare(a, b, tolerance=T)
        assert (verdict.congruent, "exhaustive search" in verdict.reason) == (False, True)
        assert must_match(a, b, T, reflect=True).motion.reflected


@pytest.mark.parametrize("family", ["grid", "polygon", "line"])
def test_a_proper_motion_is_preferred(family):
    for rng, a in samples(family, 3, [30]):
        assert not must_match(a, rounded(rng, mirrored(a)), T, reflect=True).motion.reflected


@families
def test_a_pair_within_the_tolerance_is_never_refuted(family, dimension, little_work):
    for rng, a in samples(family, dimension, SIZES[:4]):
        for tolerance in (T, 0.7):
            b = moved(rng, a, 0.99999 * tolerance)
            verdict = congruo.compare(a, b, tolerance=tolerance)
            assert verdict.congruent is not False
            if verdict:
                check_yes(verdict, a, b, tolerance)


@pytest.mark.parametrize("dimension", [2, 3])
def test_nor_is_one_whose_errors_all_turn_the_frame_astray(dimension, little_work):
    """The outer points go one way and the rest the other, which comes close to every bound."""
    rng = np.random.default_rng(dimension)
    for _ in range(40):
        a = sets.uniform(rng, 40, dimension)
        radii = np.linalg.norm(a - a.mean(axis=0), axis=1)
        signs = np.where(radii > np.quantile(radii, rng.uniform(0.7, 0.99)), 1, -1)
        b = moved(rng, a + np.outer(signs, sets.directions(rng, 1, dimension)[0]) * 0.9999 * T)
        assert congruo.compare(a, b, tolerance=T).congruent is not False


def test_small_crowded_sets_agree_with_brute_force():
    """For three points, the best shift leaves the radius of the smallest circle round the gaps."""
    rng, answers = np.random.default_rng(5), []
    turns = np.exp(1j * np.linspace(0, 2 * np.pi, 3000))[:, None]
    for _ in range(60):
        a, b = rng.uniform(0, 3, (2, 3, 2))
        gaps = np.concatenate(
            [b[list(p)] @ (1, 1j) - turns * (a @ (1, 1j)) for p in itertools.permutations(range(3))]
        )
        x, y, z = np.sort(np.abs(gaps - np.roll(gaps, 1, axis=1))).T
        area = np.abs(((gaps[:, 1] - gaps[:, 0]).conj() * (gaps[:, 2] - gaps[:, 0])).imag) / 2
        best = np.where(x * x + y * y <= z * z, z / 2, x * y * z / (4 * area)).min()
        answers += [
            congruo.compare(a, b, tolerance=t).congruent for t in (best - 0.01, best + 0.01)
        ]
    assert answers == [False, True] * 60


@pytest.mark.parametrize("name", sets.MESHES)
def test_meshes(name):
    rng, a = np.random.default_rng(1), sets.mesh(name)
    b = rounded(rng, a)
    verdict = congruo.compare(a, b, tolerance=T)
    assert verdict.congruent is True
    matrix, shift = (
        np.array(x, float) for x in (verdict.motion.matrix, verdict.motion.translation)
    )
    assert sorted(verdict.matching) == list(range(len(a)))
    assert np.linalg.norm(a @ matrix.T + shift - b[list(verdict.matching)], axis=1).max() <= T
    assert congruo.compare(a, rounded(rng, stretched(a, 100 * T)), tolerance=T).congruent is False
    assert congruo.compare(a, moved(rng, a, 0.6 * T), tolerance=T).congruent is not False
    if name in ("fandisk.obj", "SF2HClBrI-a.xyz"):
        assert congruo.compare(a, rounded(rng, mirrored(a)), tolerance=T).congruent is False


@pytest.mark.parametrize("width", [0, 0.3, 1, 3, 30, 1e4])
def test_a_set_a_trillion_tolerances_long_and_a_few_wide(width):
    rng = np.random.default_rng(2)
    a = np.column_stack([np.linspace(0, 9.9e11, 60), rng.uniform(-width, width, (60, 2))])
    a = moved(rng, a * T)
    must_match(a, moved(rng, a, 0.249 * T), T)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
@pytest.mark.parametrize("family", ["random", "grid", "line"])
def test_map_coordinates(family, tolerance):
    for rng, a in samples(family, 2, [30]):
        b = moved(rng, a, tolerance / 20)
        must_match(a + 9_876_543, b - 9_123_456, tolerance)


def test_a_ring_with_one_far_point_is_beyond_least_squares():
    a = np.vstack([sets.polygon(None, 400) / 10, [[20, 0]]])
    b = np.vstack([a[:-1] + a[:-1, ::-1] * (-0.9 * T, 0.9 * T), [[20, -0.9 * T]]])
    assert least_squares(a, b)[0].largest > 2.5 * T
    must_match(a, b, T)


def test_a_flaw_in_a_symmetric_set_is_not_sought_once_for_each_symmetry(monkeypatch):
    monkeypatch.setattr(decide, "RESERVE", 0)
    rng, ring = np.random.default_rng(3), sets.polygon(None, 3000)
    for inner in (ring[1:] / 2, np.vstack([ring, ring[:1]]) / 2):
        a = np.vstack([ring, inner])
        assert congruo.compare(a, moved(rng, a, 5e-4), tolerance=0.0025)


def test_points_on_a_sphere_are_not_tried_in_pairs(monkeypatch):
    monkeypatch.setattr(decide, "RESERVE", 0)
    rng = np.random.default_rng(4)
    half = sets.sphere(rng, 5000)
    a = np.vstack([half, -half])
    assert congruo.compare(a, rounded(rng, a), tolerance=T)


def test_repeated_points_may_come_apart_in_either_set_or_both():
    rng = np.random.default_rng(6)
    a = sets.grid(rng, 8).repeat(300, axis=0)
    b, c = moved(rng, a, T / 4.01), moved(rng, a, T / 4.01)
    must_match(a, b, T)
    assert congruo.compare(b, a, tolerance=T) and congruo.compare(b, c, tolerance=T)


def test_a_search_that_runs_out_of_work_says_how_near_it_came(little_work):
    a, b = sets.uniform(np.random.default_rng(7), 1000).reshape(2, 500, 3)
    verdict = congruo.compare(a, b, tolerance=1.5)
    assert (verdict.congruent, bool(verdict), verdict.motion) == (None, False, None)
    assert "limit of work" in verdict.reason
    assert 1.5 < float(verdict.reason.rpartition("the best came within ")[2]) < 20
