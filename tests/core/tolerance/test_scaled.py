"""Copies of another size: beside brute force, exactly and under a tolerance."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import congruo
from tests.support import brute_force, data, rounded

T = 0.001
TURN = np.array([[15, -12, 16], [20, 9, -12], [0, 20, 15]], object) * Fraction(1, 25)


def check_motion(motion, a, b, tolerance):
    """In exact arithmetic: it is a rotation or reflection times its scale, and takes a onto b."""
    matrix = np.array(motion.matrix)
    square = matrix[0] @ matrix[0]
    assert (matrix @ matrix.T == np.eye(len(matrix), dtype=int) * square).all()
    assert (brute_force.determinant(matrix.tolist()) < 0) == motion.reflected
    assert Fraction(motion.scale) ** 2 / square == pytest.approx(1)
    left = [np.array([Fraction(str(x)) for x in point]) for point in b]
    for image in map(motion.apply, a):
        squares = [(point - image) @ (point - image) for point in left]
        assert min(squares) <= Fraction(str(tolerance)) ** 2
        left.pop(squares.index(min(squares)))
    assert not left


def is_similar(a, b, reflect):
    """Some matching keeps the ratios of all distances, and the sign of every area or volume."""

    def squares(points):
        return [(p - q) @ (p - q) for p, q in itertools.combinations(points, 2)]

    def hands(points):
        corners = itertools.combinations(points, len(points[0]) + 1)
        return [np.sign(brute_force.determinant([p - o for p in rest])) for o, *rest in corners]

    ours = squares(a)
    for theirs in itertools.permutations(b):
        others = squares(theirs)
        is_alike = all(x * sum(others) == y * sum(ours) for x, y in zip(ours, others, strict=True))
        if is_alike and any(ours) == any(others) and (reflect or hands(a) == hands(theirs)):
            return True
    return False


@pytest.mark.parametrize("tolerance", [None, 0, 1e-9])
@pytest.mark.parametrize("dimension", [2, 3])
def test_exact_copies_agree_with_brute_force(dimension, tolerance):
    rng, answers = np.random.default_rng(dimension), []
    for _ in range(60):
        a = rng.integers(-1, 2, (rng.integers(1, 6), dimension)).astype(object)
        b = a.copy() if rng.random() < 0.6 else rng.integers(-1, 2, a.shape).astype(object)
        x, y = int(rng.integers(1, 4)), Fraction(int(rng.integers(3)), 3)
        matrix = np.array([[x, -y], [y, x]]) if dimension == 2 else TURN * (x + y)
        b = rng.permutation(b * ([int(rng.choice([-1, 1]))] + [1] * (dimension - 1)) @ matrix.T + 7)
        reflect = bool(rng.integers(2))
        try:
            verdict = congruo.compare(
                a.tolist(), b.tolist(), reflect, tolerance=tolerance, scale=True
            )
        except congruo.Error as error:
            assert "irrational" in error.message and dimension == 3 and not tolerance
            continue
        # Under a tolerance, any set can shrink onto a single spot.
        shrinks = bool(tolerance) and (b == b[0]).all()
        assert verdict.congruent == (is_similar(a, b, reflect) or shrinks), (a, b, verdict.reason)
        if verdict:
            check_motion(verdict.motion, a, b, tolerance or 0)
        answers.append(verdict.congruent)
    assert 10 < sum(answers) < len(answers) - 10


def least_residual(a, b):
    """Bounds on it for 2D sets, over all matchings: a convex problem in two complex numbers."""
    a, b = a @ (1, 1j), b @ (1, 1j)
    targets = np.array(list(itertools.permutations(b)))
    weights = np.full(targets.shape, 1 / len(a))
    for _ in range(300):
        ours = a - (weights * a).sum(axis=1, keepdims=True)
        theirs = targets - (weights * targets).sum(axis=1, keepdims=True)
        ratios = (weights * theirs * ours.conj()).sum(axis=1) / (weights * abs(ours) ** 2).sum(
            axis=1
        )
        gaps = abs(theirs - ratios[:, None] * ours)
        bounds = np.sqrt((weights * gaps**2).sum(axis=1)).min(), gaps.max(axis=1).min()
        weights = weights * gaps / (weights * gaps).sum(axis=1, keepdims=True)
    return bounds


def test_close_calls_agree_with_brute_force():
    rng = np.random.default_rng(4)
    for shape in [rounded.uniform, rounded.polygon] * 6:
        a = shape(rng, 5, 2)
        b = rounded.moved(rng, a * 10 ** rng.uniform(-1, 2), noise=T)
        least, most = least_residual(a, b)
        yes = congruo.compare(a, b, tolerance=1.1 * most, scale=True)
        check_motion(yes.motion, a, b, 1.1 * most)
        assert congruo.compare(a, b, tolerance=0.9 * least, scale=True).congruent is False


@pytest.mark.parametrize("family", rounded.FAMILIES)
def test_a_noisy_copy_of_any_size_is_found_and_a_flawed_one_refused(family):
    rng = np.random.default_rng(list(family.encode()))
    make, dimensions = rounded.FAMILIES[family]
    for dimension, factor in itertools.product(dimensions, (25.4, 0.037)):
        a = make(rng, 27, dimension)
        b = rounded.moved(rng, a * factor, T / 4)
        verdict = congruo.compare(a, b, tolerance=T, scale=True)
        assert verdict.congruent and verdict.residual <= T
        assert verdict.motion.scale == pytest.approx(factor, rel=0.01)
        flawed = rounded.moved(rng, rounded.stretched(a * factor, 100 * T))
        assert congruo.compare(a, flawed, tolerance=T, scale=True).congruent is False
        if family in rounded.CHIRAL:
            mirrored = rounded.mirrored(b)
            assert congruo.compare(a, mirrored, tolerance=T, scale=True).congruent is False
            assert congruo.compare(a, mirrored, True, tolerance=T, scale=True).motion.reflected


@pytest.mark.parametrize("tolerance", [None, "1e-9"])
@pytest.mark.parametrize("factor", ["25.4", "5/127", "1e-200", "1e250", "1"])
def test_an_exact_scale_is_given_exactly(factor, tolerance):
    a = np.array([(0, 0, 0), (4, 0, 0), (0, 2, 0), (1, 1, 7), (1, 1, 7)], object)
    b = a @ TURN.T * Fraction(factor) + 3
    labels = list("abcdd")
    sets = (congruo.Points(each.tolist(), labels) for each in (a, b))
    within = tolerance and Fraction(tolerance) * Fraction(factor)
    motion = congruo.compare(*sets, tolerance=within, scale=True).motion
    assert motion.scale == pytest.approx(float(Fraction(factor)))
    check_motion(motion, a, b, within if factor.startswith("1e") and within else 0)


def test_labels_and_sizes_still_count():
    a = congruo.Points([(0, 0), (1, 0), (0, 2)], list("abc"))
    for tolerance in (None, T):
        for b in (congruo.Points([(0, 0), (3, 0), (0, 6)], list("acb")), [(0, 0)], []):
            assert congruo.compare(a, b, True, tolerance=tolerance, scale=True).congruent is False
        assert congruo.compare([], [], tolerance=tolerance, scale=True).motion.scale == 1


def test_a_flat_set_at_an_irrational_scale_needs_a_tolerance():
    a, b = [(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(0, 0, 0), (1, 1, 0), (-1, 1, 0)]
    with pytest.raises(congruo.Error, match=r"1\.41421.*`tolerance`"):
        congruo.compare(a, b, scale=True)
    assert congruo.compare(a, b, tolerance=1e-9, scale=True).motion.scale == pytest.approx(2**0.5)
    assert congruo.compare([p[:2] for p in a], [p[:2] for p in b], scale=True)


def test_the_papers_algorithms_refuse_a_scale():
    with pytest.raises(congruo.Error, match="rigid copies alone"):
        congruo.compare([(0, 0)], [(0, 0)], algorithm="product-anchor", scale=True)


@pytest.mark.parametrize("tolerance", [None, T])
@pytest.mark.parametrize(("reflect", "count"), [(False, 18), (True, 12)])
def test_pentominoes_of_many_sizes_fall_into_their_classes(tolerance, reflect, count):
    rng, sets = np.random.default_rng(5), {}
    for name, cells in enumerate(data.polyforms(5)):
        if tolerance:
            sets[name] = rounded.moved(rng, np.array(cells) * 10 ** rng.uniform(-1, 3), T / 8)
        else:
            x, y = rng.integers(1, 4, 2)
            sets[name] = np.array(cells) @ [[x, y], [-y, x]]
    found = congruo.classes(sets, reflect, tolerance=tolerance, scale=True)
    assert len(found) == count
    assert sorted(name for each in found for name in each.sets) == list(sets)
    for each in found:
        for name, motion in zip(each.sets, each.motions, strict=True):
            check_motion(motion, sets[each.sets[0]], sets[name], tolerance or 0)


def test_a_mesh_in_inches_with_a_seam_is_a_copy_of_one_in_millimetres(tmp_path):
    corners = np.array([(0, 0, 0), (4, 0, 0), (0, 2, 0), (1, 1, 7)], float)
    faces = "f 1 2 3\nf 1 2 4\nf 1 3 4\nf 2 3 {}\n"

    def mesh(name, points):
        rows = "".join(f"v {x:.6f} {y:.6f} {z:.6f}\n" for x, y, z in points)
        (tmp_path / name).write_text(rows + faces.format(len(points)))
        return congruo.read(tmp_path / name)

    seamed = np.vstack([corners, corners[3] + 1e-6]) @ TURN.astype(float).T / 25.4
    a, b = mesh("mm.obj", corners), mesh("in.obj", corners @ TURN.astype(float).T / 25.4)
    seamed[-1] += 1e-6
    c, other = mesh("seam.obj", seamed), mesh("other.obj", corners * (1, 1, 1.1))
    assert congruo.compare(b, a, scale=True).motion.scale == pytest.approx(25.4, rel=1e-4)
    assert congruo.compare(a, c, scale=True) and congruo.compare(c, a, scale=True)
    assert congruo.compare(c, other, scale=True).congruent is False
    assert [len(each.sets) for each in congruo.classes([a, b, c, other], scale=True)] == [3, 1]


@pytest.mark.parametrize("tolerance", [None, T])
def test_outlines_count_but_not_the_vertices_on_their_straight_edges(tmp_path, tolerance):
    rings = {
        "small": "0 0, 4 0, 4 3, 2 1, 0 3, 0 0",
        "large": "0 0, 10 10, 40 40, 10 70, 10 30, -30 30, 0 0",
        "crossed": "0 0, 2 1, 4 0, 4 3, 0 3, 0 0",
    }
    for name, ring in rings.items():
        (tmp_path / f"{name}.wkt").write_text(f"POLYGON(({ring}))")
    small, large, crossed = files = [congruo.read(tmp_path / f"{name}.wkt") for name in rings]
    assert congruo.compare(small, large, tolerance=tolerance, scale=True)
    assert congruo.compare(large, small, tolerance=tolerance, scale=True)
    assert congruo.compare(crossed, large, tolerance=tolerance, scale=True).congruent is False
    assert [len(x.sets) for x in congruo.classes(files, tolerance=tolerance, scale=True)] == [2, 1]


def test_users_outlines_and_star_catalogues():
    outlines = congruo.read(data.shared("jobs/symmetry/scaled.wkt"))
    found = congruo.classes(outlines, tolerance=T, scale=True)
    assert [sorted(name[-1] for name in each.sets) for each in found] == [[*"1234"], ["5"]]
    stars = (congruo.read(data.shared(f"jobs/files/stars-{x}.cat")) for x in "ab")
    assert congruo.compare(*stars, tolerance=1, scale=True).motion.scale == pytest.approx(1.6, 1e-3)
