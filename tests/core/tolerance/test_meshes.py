"""Vertices on a seam fall together or apart when a mesh is saved again, and it is still a copy."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial import cKDTree

import congruo
from congruo.figures import sizes
from congruo.tolerance import decide
from tests.support import data
from tests.support import rounded as sets
from tests.support.files import points, written

T = 1e-3


def obj(folder, name, vertices, digits="%.17g"):
    lines = ("v " + " ".join(digits % x for x in vertex) + "\n" for vertex in vertices)
    return written(folder, f"{name}.obj", "".join(lines))


def stl(folder, name, vertices):
    triangles = np.zeros(-(-len(vertices) // 3), [("v", "<f4", (4, 3)), ("spare", "<u2")])
    triangles["v"][:, 1:] = np.resize(vertices, (len(triangles), 3, 3))
    count = len(triangles).to_bytes(4, "little")
    return written(folder, f"{name}.stl", bytes(80) + count + triangles.tobytes())


def vertices_of(path):
    """The faces that `stl` writes are arbitrary."""
    return congruo.read(path, points_only=True)


def compare(a, b, tolerance=T, **options):
    return congruo.compare(vertices_of(a), vertices_of(b), tolerance=tolerance, **options)


def check_yes(verdict, a, b, tolerance=T):
    """In exact arithmetic, each vertex of either mesh has one of the other within the tolerance."""
    assert verdict.congruent is True, verdict.reason
    matrix = np.array(verdict.motion.matrix)
    assert (matrix @ matrix.T == np.eye(3)).all()
    ours, theirs = np.array([verdict.motion.apply(x) for x in points(a)]), np.array(points(b))
    nearest = cKDTree(ours.astype(float)).query(theirs.astype(float))[1]
    gaps = np.vstack([ours - theirs[list(verdict.matching)], theirs - ours[nearest]])
    assert (gaps * gaps).sum(axis=1).max() <= Fraction(str(tolerance)) ** 2


def with_seam(rng, vertices, count, hair=1e-9):
    return np.vstack([vertices, vertices[:count] + hair * sets.directions(rng, count, 3)])


def globe(steps=24):
    """As exporters make it: the last meridian is the first again, and each pole many vertices."""
    around, down = np.linspace(0, 2 * np.pi, steps + 1)[:, None], np.linspace(0, np.pi, 9)
    axes = np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down) + 0 * around
    return np.stack(axes, axis=-1).reshape(-1, 3)


@pytest.mark.parametrize("digits", ["%.17g", "%.7g", "%.4f"])
def test_a_mesh_saved_again_is_a_copy_both_ways(tmp_path, digits):
    rng = np.random.default_rng(0)
    a, b = obj(tmp_path, "a", globe()), obj(tmp_path, "b", sets.moved(rng, globe()), digits)
    assert len(points(a)) != len(points(b))
    for pair in ((a, b), (b, a)):
        check_yes(verdict := compare(*pair), *pair)
        assert "which several may share" in verdict.reason


def test_equal_counts_may_hide_different_seams(tmp_path):
    rng = np.random.default_rng(1)
    vertices = sets.uniform(rng, 30)
    a = obj(tmp_path, "a", with_seam(rng, vertices, 3))
    b = obj(tmp_path, "b", sets.moved(rng, with_seam(rng, vertices[::-1], 3)))
    check_yes(compare(a, b), a, b)


def test_plain_points_never_share_a_partner(tmp_path):
    rng = np.random.default_rng(2)
    vertices = sets.uniform(rng, 30)
    mesh, more = congruo.read(obj(tmp_path, "a", vertices)), with_seam(rng, vertices, 3)
    assert congruo.compare(vertices, more, tolerance=T).congruent is False
    assert congruo.compare(mesh, more, tolerance=T).congruent is False
    assert len(congruo.classes({"mesh": mesh, "points": more}, tolerance=T)) == 2


@pytest.mark.parametrize("hair", [1e-9, 0.9 * T], ids=["tidy", "untidy"])
def test_a_seam_hides_no_difference(tmp_path, hair):
    rng = np.random.default_rng(3)
    vertices = sets.uniform(rng, 40)
    a = obj(tmp_path, "a", with_seam(rng, vertices, 5, hair))
    nudged = vertices + np.eye(40)[20][:, None] * (4 * T, 0, 0)
    for other in (nudged, vertices[:-1], np.vstack([vertices, [[0, 0, 0]]]), vertices * 1.001):
        assert compare(a, obj(tmp_path, "b", sets.moved(rng, other))).congruent is False
    mirror = obj(tmp_path, "b", sets.moved(rng, sets.mirrored(vertices)))
    assert compare(a, mirror).congruent is False
    check_yes(verdict := compare(a, mirror, reflect=True), a, mirror)
    assert verdict.motion.reflected


def test_a_chain_of_close_vertices_is_not_one_vertex(tmp_path):
    corners = sets.uniform(np.random.default_rng(4), 10)
    chain = corners[0] + np.outer(np.arange(1, 100), (T / 3, 0, 0))
    a, b = obj(tmp_path, "a", corners), obj(tmp_path, "b", np.vstack([corners, chain]))
    assert compare(a, b).congruent is False


@pytest.mark.parametrize("family", sets.FAMILIES)
def test_meshes_within_the_tolerance_are_never_refuted(tmp_path, monkeypatch, family):
    monkeypatch.setattr(decide, "WORK", 50_000)
    rng, answers = np.random.default_rng(list(family.encode())), []
    for tolerance in (T, 0.3, 3.0):
        for noise in (0.01, 0.24, 0.99):
            vertices = sets.FAMILIES[family][0](rng, 27, 3)
            copy = sets.moved(rng, np.vstack([vertices, vertices[:7]]), noise * tolerance)
            a, b = obj(tmp_path, "a", vertices), obj(tmp_path, "b", copy)
            if verdict := compare(a, b, tolerance):
                check_yes(verdict, a, b, tolerance)
            answers.append(verdict.congruent)
    assert False not in answers
    assert answers[::3] == [True] * 3


def test_classes_join_copies_in_any_order_and_compare_no_others(tmp_path, monkeypatch):
    rng, files = np.random.default_rng(5), {}
    for shape in range(12):
        vertices = sets.uniform(rng, 20)
        for seams, hair in enumerate([0, 1e-9, 1e-6, 0.9 * T]):
            copy = sets.moved(rng, with_seam(rng, vertices, seams, hair))
            files[f"{shape}-{seams}"] = congruo.read(obj(tmp_path, f"{shape}-{seams}", copy))
    calls, sharing = [], sizes.sharing
    monkeypatch.setattr(sizes, "sharing", lambda *given: calls.append(1) or sharing(*given))
    found = congruo.classes(files, tolerance=T)
    expected = {frozenset(f"{shape}-{seams}" for seams in range(4)) for shape in range(12)}
    assert {frozenset(each.sets) for each in found} == expected
    assert len(calls) < len(files)
    backwards = congruo.classes(dict(reversed(files.items())), tolerance=T)
    assert {each.signature for each in backwards} == {each.signature for each in found}


@pytest.mark.parametrize("name", ["octagonal_pocket.stl", "tube.obj"])
def test_real_meshes_moved_and_saved_again(tmp_path, name):
    rng, original = np.random.default_rng(6), data.shared(f"data/meshes/{name}")
    vertices = sets.moved(rng, sets.mesh(name), shift=1)
    copies = [stl(tmp_path, "a", vertices), obj(tmp_path, "b", vertices, "%.6f")]
    for copy in copies:
        check_yes(compare(original, copy, 1e-4), original, copy, 1e-4)
    assert len(congruo.classes(map(vertices_of, [original, *copies]), tolerance=1e-4)) == 1
