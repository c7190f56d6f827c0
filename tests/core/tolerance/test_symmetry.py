"""Point groups: every family, beside brute force, and where the motions within T form no group."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

import congruo
from congruo import symmetry
from congruo.tolerance.symmetry import motions
from tests.support import brute_force, data, point_groups, rounded

T = 0.01
GROUPS = {
    **{f"{name} in space": each for name, each in point_groups.in_space((2, 3, 4, 7)).items()},
    **{f"{name} in the plane": each for name, each in point_groups.in_plane().items()},
}


def labelled(points, labels):
    return congruo.Points(points, labels=labels)


def check_motions(found, points, tolerance):
    """Each is rigid and within the residual, and their permutations form a group."""
    points, induced = np.array(points, float), set()
    tree = cKDTree(points)
    for motion in found.motions:
        matrix, shift = np.array(motion.matrix), np.array(motion.translation, float)
        assert (matrix @ matrix.T == np.eye(len(matrix))).all()
        assert (np.linalg.det(matrix.astype(float)) < 0) == motion.reflected
        distances, images = tree.query(points @ matrix.astype(float).T + shift)
        assert distances.max() <= found.residual + 1e-12
        induced.add((motion.reflected, *images.tolist()))
    assert found.residual <= tolerance
    assert found.motions[0] == congruo.Motion.identity(points.shape[1])
    assert len(induced) == len(found.motions)
    for first, second in itertools.product(induced, list(induced)[:4]):
        assert (first[0] != second[0], *(second[1 + row] for row in first[1:])) in induced


@pytest.mark.parametrize("name", GROUPS)
def test_every_family_is_named_clean_and_noisy(name):
    rng, matrices = np.random.default_rng(list(name.encode())), GROUPS[name]
    orbits = point_groups.orbits(rng, matrices)
    for noise, tolerance in ((0, 1e-9), (T / 4, T)):
        points, labels = point_groups.turned(rng, *orbits, noise)
        found = symmetry(labelled(points, labels), tolerance=tolerance)
        assert (found.group, found.order, found.best) == (name.split()[0], len(matrices), True)
        assert found.rotations == (np.linalg.det(matrices) > 0).sum()
        check_motions(found, points, tolerance)


@pytest.mark.parametrize(
    ("places", "labels", "in_space", "in_plane"),
    [
        ([-1, 0, 1], "OCO", "D∞h", "D2"),
        ([-1, 0, 1], "OCN", "C∞v", "D1"),
        ([0, 1, 3, 4], "CCCC", "D∞h", "D2"),
        ([0, 1, 3, 7], "CCCC", "C∞v", "D1"),
        ([0, 0, 5], "CCC", "C∞v", "D1"),
        ([2], "C", "Kh", "D∞"),
        ([2, 2], "CN", "Kh", "D∞"),
    ],
)
def test_lines_and_spots(places, labels, in_space, in_plane):
    rng = np.random.default_rng(len(places))
    for direction, name in (((1, 2, -2), in_space), ((3, 4), in_plane)):
        line = np.outer(places, direction)
        exact = symmetry(labelled(line, list(labels)))
        assert (exact.group, exact.residual, exact.order == 0) == (name, 0, name not in "D1 D2")
        for noise in (0, T / 4, T / 4, T / 4):
            noisy = symmetry(labelled(*point_groups.turned(rng, line, labels, noise)), tolerance=T)
            assert (noisy.group, noisy.order, noisy.best) == (name, exact.order, True)
            assert noisy.residual <= T


@pytest.mark.parametrize(("height", "name"), [(0.9 * T, "D∞h"), (1.1 * T, "C2v"), (100 * T, "C2v")])
def test_a_bent_line_is_straight_only_if_every_turn_about_it_fits(height, name):
    assert symmetry([(-5, 0, 0), (0, height, 0), (5, 0, 0)], tolerance=T).group == name


@pytest.mark.parametrize("dimension", [2, 3])
def test_exact_groups_agree_with_signatures(dimension):
    rng, names = np.random.default_rng(dimension), set()
    cube = [
        x for x in point_groups.in_space(())["Oh"].round().astype(int) if x[2, 2] or dimension == 3
    ]
    turn = np.array([[15, -12, 16], [20, 9, -12], [0, 20, 15]], object) * Fraction(1, 25)
    for _ in range(40):
        points = {tuple(p) for p in rng.integers(-3, 4, (3, dimension)).tolist()}
        for matrix in list(rng.choice(cube, rng.integers(3))) * 4:
            points |= {tuple((matrix[:dimension, :dimension] @ p).tolist()) for p in points}
        points = np.array(sorted(points), object)
        points = (points @ turn.T if dimension == 3 else points).tolist()
        found, signed = symmetry(points), congruo.sign(points)
        is_chiral = signed.signature != signed.mirror_signature
        assert (found.rotations, found.residual, found.best) == (signed.symmetry_order, 0, True)
        assert found.order == found.rotations * (1 if is_chiral else 2)
        for motion in found.motions[-3:]:
            brute_force.check_motion(motion, *[brute_force.unlabelled(points)] * 2)
        names.add(found.group)
    assert len(names) >= 5


def largest_group(elements):
    """Its order, among permutations with their hands."""

    def order(generators):
        group = [(False, tuple(range(len(generators[0][1]))))]
        for hand, images in group:
            for other, then in generators:
                if (product := (hand != other, tuple(then[k] for k in images))) not in elements:
                    return 0
                group += [product] * (product not in group)
        return len(group)

    return max(map(order, itertools.combinations_with_replacement(elements, 3)))


def test_where_only_some_motions_fit_the_largest_group_among_them_is_named():
    rng, were_no_group = np.random.default_rng(5), 0
    pyramids = [[*rounded.polygon(rng, 3, 3), (0, 0, 6), (0, 0, -6)], rounded.polygon(rng, 5, 3)]
    for shape in pyramids * 5:
        points = rounded.moved(rng, np.array(shape), T * rng.uniform(0.5, 0.9))
        centred, sure, possible = points - points.mean(axis=0), set(), set()
        for hand, images in itertools.product((False, True), itertools.permutations(range(5))):
            ours, theirs = centred * (-1 if hand else 1), centred[list(images)]
            gaps = np.linalg.norm(
                Rotation.align_vectors(theirs, ours)[0].apply(ours) - theirs, axis=1
            )
            sure |= {(hand, images)} if gaps.max() < T else set()
            possible |= {(hand, images)} if np.mean(gaps**2) < T**2 else set()
        found = symmetry(points, tolerance=T)
        assert largest_group(sure) <= found.order <= largest_group(possible)
        check_motions(found, points, T)
        were_no_group += len(sure) > found.order
    assert were_no_group >= 3


@pytest.mark.parametrize("tolerance", [0.001, 0.1, 0.3])
def test_a_fullerene_at_the_tolerances_that_chemists_use(tolerance):
    rng = np.random.default_rng(60)
    points = rounded.moved(rng, point_groups.buckminsterfullerene(), tolerance / 4)
    found = symmetry(points, tolerance=tolerance)
    assert (found.group, found.order, found.rotations, found.best) == ("Ih", 120, 60, True)
    check_motions(found, points, tolerance)
    assert symmetry(points[1:], tolerance=tolerance / 2 + 0.0005).group == "Cs"


def test_repeated_points_count():
    square = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    assert symmetry(square * 2).group == "D4"
    assert symmetry(square + square[::2]).group == "D2"
    assert symmetry(square + square[:1], tolerance=T).group == "D1"


def test_points_that_floats_cannot_tell_apart_count_exactly():
    hair, square = Fraction(1, 10**30), [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    pinwheel = square + [(x - y * hair, y + x * hair) for x, y in square]
    found = symmetry(pinwheel)
    assert (found.group, found.best) == ("C4", True)
    assert symmetry(pinwheel, tolerance=1e-9).group == "D4"


def test_points_closer_than_the_tolerance_go_together():
    rng = np.random.default_rng(2)
    points = rounded.moved(rng, rounded.polygon(rng, 6, 3).repeat(3, axis=0), T / 4)
    found = symmetry(points, tolerance=T)
    assert (found.group, found.best) == ("D6h", True)
    assert found.residual <= T


def test_a_tolerance_that_blurs_the_whole_set_is_refused():
    with pytest.raises(congruo.Error, match=r"which goes where.* such as 0\.1$"):
        symmetry(rounded.grid(None, 27), tolerance=0.6)
    assert symmetry(rounded.grid(None, 27), tolerance=0.1).group == "Oh"


def cube(path, sides, more=()):
    """A turned cube with some of its sides, each cut into two triangles. `more` are vertices."""
    corners = np.array([*itertools.product((-1, 1), repeat=3), *more], float)
    rows = (corners @ Rotation.from_rotvec([1, 2, 3]).as_matrix()).round(6)
    quads = ["1 2 4 3", "5 6 8 7", "1 2 6 5", "3 4 8 7", "1 3 7 5", "2 4 8 6"][:sides]
    faces = [f"f {a} {b} {c}\nf {a} {c} {d}\n" for a, b, c, d in map(str.split, quads)]
    path.write_text("".join([f"v {x} {y} {z}\n" for x, y, z in rows] + faces))
    return path


@pytest.mark.parametrize(("sides", "group"), [(6, "Oh"), (5, "C4v"), (4, "D4h"), (3, "C2v")])
def test_faces_count_however_they_are_cut(tmp_path, sides, group):
    path = cube(tmp_path / "box.obj", sides)
    assert symmetry(congruo.read(path)).group == group
    assert symmetry(congruo.read(path, points_only=True)).group == "Oh"


def test_a_seam_does_not_spoil_a_meshs_symmetry(tmp_path):
    path = cube(tmp_path / "box.obj", 6, more=[(1, 1, 1 + 2e-6)])
    found = symmetry(congruo.read(path))
    assert (found.group, found.best) == ("Oh", True) and found.residual <= found.tolerance


def test_an_outlines_edges_count_but_not_the_vertices_on_them(tmp_path):
    lines = {
        "D4": "0 0, 1 0, 4 0, 4 4, 0 4, 0 0",
        "D1": "0 0, 4 0, 4 4, 0 4",
        "C2": "0 0, 4 0, 0 4, 4 4",
    }
    for group, line in lines.items():
        (tmp_path / "line.wkt").write_text(f"LINESTRING({line})")
        assert symmetry(congruo.read(tmp_path / "line.wkt")).group == group


def test_an_empty_set_has_no_group():
    with pytest.raises(congruo.Error, match="empty"):
        symmetry([])


def test_too_many_symmetries_are_refused(monkeypatch):
    monkeypatch.setattr(motions, "MOST_IMAGES", 1000)
    with pytest.raises(congruo.Error) as caught:
        symmetry(rounded.polygon(None, 40), tolerance=1e-6)
    assert caught.value.code == congruo.Code.LIMIT_EXCEEDED


@pytest.mark.parametrize(
    ("name", "tolerance", "group"),
    [("c2v", None, "C2v"), ("c3v", None, "C3v"), ("cube", None, "Oh"), ("benzene", T, "D6h")],
)
def test_users_molecules(name, tolerance, group):
    molecule = congruo.read(data.shared(f"jobs/symmetry/{name}.xyz"))
    assert symmetry(molecule, tolerance=tolerance).group == group


def test_users_docking_poses_are_grouped_as_a_search_finds_them():
    path = data.shared("jobs/symmetry/1cbr_docking.sdf")
    found = congruo.classes(congruo.read(path), tolerance=1)
    assert sum(len(each.sets) for each in found) == 10 > len(found)
    first, *others = max((each.sets for each in found), key=len)
    poses = [congruo.read(name) for name in others]
    assert len(congruo.search(congruo.read(first), poses, tolerance=1)) == len(others)
