from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import congruo
from congruo_service.web.page.camera import SIDES, View, resting
from congruo_service.web.page.cloud import cloud_of
from congruo_service.web.page.drawing import HEIGHT, WIDTH, draw
from tests.support.page import places


def cloud(points):
    return cloud_of([(tuple(map(Fraction, point)), 1, None) for point in points])


def drawn(picture):
    return places("".join(each.path for each in picture.dots))


@pytest.mark.parametrize(
    "size, shift, ruler",
    [(1, 0, "1"), (1, 10**400, "1"), (10**400, 0, "1e+400"), (Fraction(1, 10**400), 7, "1e-400")],
    ids=["plain", "far", "huge", "tiny"],
)
def test_a_shape_looks_the_same_at_any_size_and_place(size, shift, ruler):
    corners = [(0, 0), (4, 0), (0, 3)]
    picture = draw(cloud([(x * size + shift, y * size) for x, y in corners]), View())
    assert drawn(picture).tolist() == [[80, 60], [80, 690], [920, 690]]
    assert picture.ruler[0] / Fraction(picture.ruler[1]) * Fraction(ruler) == 210


@pytest.mark.parametrize("view", [View(), *SIDES.values()])
@pytest.mark.parametrize("points", [[(1, 2)], [(1, 2, 3)], [(n, n, n) for n in range(5)]])
def test_a_point_or_a_line_stays_in_the_picture(points, view):
    seen = drawn(draw(cloud(points), view))
    assert ((seen > 0) & (seen < (WIDTH, HEIGHT))).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_plate_is_never_seen_edge_on_or_mirrored(seed):
    plate = np.indices((20, 12, 1)).reshape(3, -1).T.astype(float)
    upright = [plate, plate[:, ::-1], plate[:, [0, 2, 1]]]
    points = upright[seed] if seed < 3 else Rotation.random(None, seed).apply(plate)
    assert np.linalg.det(resting(points) @ View().matrix()) == pytest.approx(1)
    narrow, wide = np.linalg.eigvalsh(np.cov(drawn(draw(cloud(points.tolist()), View())).T))
    assert narrow > wide / 20


def test_rare_labels_share_one_colour():
    entries = [((n, n * n), 1, f"label {min(n, 9)}") for n in range(20)]
    picture = draw(cloud_of(entries), View())
    assert (picture.legend[0], len(picture.legend)) == (("ink0", "label 9"), 6)
    assert picture.has_other_labels


@pytest.mark.parametrize("size", [1, 10**300, Fraction(1, 10**300)], ids=["plain", "huge", "tiny"])
def test_a_copy_is_moved_onto_its_original_and_back(size):
    a = [(x * size, y * size) for x, y in [(0, 0), (20, 0), (0, 15)]]
    b = [(Fraction(3 * x - 4 * y, 5) + 10**50, Fraction(4 * x + 3 * y, 5)) for x, y in a]
    motion, ours, theirs = congruo.compare(a, b).motion, cloud(a), cloud(b)
    near = {"abs": 1e-12 * ours.radius}
    assert ours.moved(motion, theirs) == pytest.approx(theirs.points, **near)
    assert theirs.moved(motion, ours, backwards=True) == pytest.approx(ours.points, **near)
