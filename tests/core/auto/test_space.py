from fractions import Fraction
from math import isqrt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import congruo
from congruo import grouping, native
from congruo.algebra.field import base_field
from congruo.auto.certify import motion_between
from congruo.protocol import driver
from congruo.protocol.options import Options
from congruo.readers import read
from tests.core.auto.agreement import check_pair
from tests.support import data, space
from tests.support.brute_force import check_motion, moved, unlabelled

HEAVY = {"many denominators", "60 digits"}
PRIME = base_field().prime
SKEW = space.rotation(1, 2, 3, 5)

CLOUD = [(k * k % 101, k * k * k % 103, k) for k in range(100)]
TETRAHEDRON = [(0, 0, 0), (1, 0, 0), (0, 2, 0), (0, 0, 3)]
SNUB = space.orbits([(1, 2, 3), (4, 1, 7), (2, 5, 6)])
PYRAMID = [p for k in range(1, 20) for p in space.shifted(space.square(k, 1), (0, 0, k))]
ROD = [(0, 0, z) for z in range(-400, 401)]
SPINDLE = ROD + space.square(1, 2)


def turned(points, matrix=SKEW):
    return [point for point, _ in moved(unlabelled(points), matrix, (1, 2, 3))]


@pytest.mark.parametrize("family", space.FAMILIES)
def test_verdicts_and_signatures_agree_with_brute_force(family, engine):
    share = (10 if family in HEAVY else 4) * (1 if native.enabled else 2)

    @settings(max_examples=settings().max_examples // share)
    @given(space.pairs(family))
    def check(pair):
        check_pair(*pair, space.source, poses_suffice=family not in HEAVY)

    check()


def test_the_shared_cases(engine):
    rows = data.cases(3)
    assert rows
    for row in rows:
        for reflect, expected in ((False, row["congruent"]), (True, row["with_reflection"])):
            verdict = congruo.compare(row["a"], row["b"], reflect)
            assert verdict.congruent is expected, row["case"]
            if expected:
                check_motion(verdict.motion, unlabelled(row["a"]), unlabelled(row["b"]))


def test_the_six_cubes_fall_into_their_known_classes(tmp_path):
    """OEIS A000162 and A038119."""
    shapes = data.polyforms(6, dimension=3)
    assert len(shapes) == 3481
    file = read(data.write_sets(tmp_path / "cubes.jsonl", dict(enumerate(shapes))))
    sets = driver.survey(file, base_field())
    for reflect, expected in ((False, 166), (True, 112)):
        classes = grouping.classes(sets, Options(reflect=reflect))
        assert len(classes) == len({each.signature for each in classes}) == expected
        for each in classes:
            first, last = (unlabelled(shapes[int(each.sets[i])]) for i in (0, -1))
            check_motion(each.motions[-1], first, last)


PINNED = {
    "moment frame": (TETRAHEDRON, "auto1-4706cb0c-nv3s7qi6ql3o47w7gwq2j4ygd5eik6ke-l"),
    "moment frame, past 64": (CLOUD, "auto1-4706cb0c-2xoizc7lthon5f2yndiaprknt4ax3ulj-l"),
    "flat": (
        [(0, 0, 0), (5, 0, 0), (0, 10, 0)],
        "auto1-4706cb0c-zhslvlyezshzecon6unbmfjluzr44vho-s",
    ),
    "one shell": (space.grid(5, 5, 5), "auto1-4706cb0c-l7rccjvtksk5jb77t5y2x7vxwpg6dumw-s"),
    "one chiral shell": (SNUB, "auto1-4706cb0c-tfqnvcz5hfrs2mz6mlfiixbvs74s47xv-l"),
    "an axis and a shell": (PYRAMID, "auto1-4706cb0c-woexfosnlv4gbqpdhwbgaficwmlroz2d-l"),
    "two shells": (SPINDLE, "auto1-4706cb0c-5cb5rkjkqmts7kd45fzinke3frl6z7bl-s"),
    "line": (
        [(0, 0, 0), (1, 2, 2), (3, 6, 6)],
        "auto1-4706cb0c-3zegovj4mxccrw5g5ggylpsdbjqr3jtw-s",
    ),
    "even line": (ROD, "auto1-4706cb0c-554nk3bg4yo4ok6laf3ykcgfqlfhgjby-s"),
    "one point": ([("1/3", 2, 5)], "auto1-4706cb0c-jzej7zjuvbsw5n5z3rpblcanc5a5jpzg-s"),
    "labels": (
        congruo.Points(space.sphere(1), ["H", "F", "Cl", "Br", "I", None]),
        "auto1-4706cb0c-gr34qykd7326vmllpe4aws7dmyupgcso-l",
    ),
}


@pytest.mark.parametrize("name", PINNED)
def test_signatures_never_change(name, engine):
    points, signature = PINNED[name]
    assert congruo.sign(points).signature == signature


@pytest.mark.parametrize(
    ("points", "order"),
    [
        (TETRAHEDRON, 1),
        ([(0, 0, 0), (2, 0, 0), (1, 5, 0)], 2),
        (PYRAMID, 4),
        (space.grid(2, 3, 4), 4),
        (space.square(1, 2), 8),
        (SPINDLE, 8),
        (space.hexagon(1, 2), 12),
        (space.orbits([(1, 1, 1)], space.TETRAHEDRON_TURNS), 12),
        (SNUB, 24),
        (space.sphere(74), 24),
        (congruo.Points(space.sphere(1), ["N", *"CCCCC"]), 4),
        (ROD, 0),
        ([(3, 3, 3), (3, 3, 3)], 0),
    ],
)
def test_symmetry_order(points, order):
    assert congruo.sign(points).symmetry_order == order


@settings(max_examples=settings().max_examples // 2)
@given(
    st.sampled_from([TETRAHEDRON, CLOUD, SNUB[:24], SNUB, PYRAMID[:8], ROD[:3], ROD[:1]]),
    st.lists(space.small_points, max_size=5),
    st.sampled_from([[], CLOUD, [(Fraction(1, PRIME), 10**50, 0), *CLOUD]]),
    st.randoms(use_true_random=True),
)
def test_history_does_not_show_in_a_signature(points, few, many, rng):
    events = [{"point": point} for point in points + few + many]
    events += [{"op": "delete", "point": point} for point in few + many]
    rng.shuffle(events)
    assert congruo.sign(congruo.Events(events)).signature == congruo.sign(points).signature


@pytest.mark.parametrize(
    ("points", "passes", "replays"),
    [
        (CLOUD[:64], 2, 0),
        (CLOUD, 2, 1),
        (SNUB[:48], 4, 0),
        (SNUB, 4, 3),
        (PYRAMID, 4, 3),
        (SPINDLE, 5, 4),
        (ROD, 5, 4),
    ],
)
def test_passes_and_replays(points, passes, replays):
    for outcome in (congruo.sign(points), congruo.compare(points, turned(points))):
        assert (outcome.passes, outcome.replays) == (passes, replays)


def test_a_moved_point_is_found_without_a_replay():
    verdict = congruo.compare(SNUB, [(9, 9, 9), *SNUB[1:]])
    assert (verdict.congruent, verdict.replays) == (False, 0)


@pytest.mark.parametrize("points", [CLOUD, SNUB[:24]])
def test_a_mirror_image_is_pointed_out(points):
    assert "try again with reflect" in congruo.compare(points, turned(points, space.MIRROR)).reason


@pytest.mark.parametrize("points", [space.grid(3, 3, 3), space.square(1, 2), ROD[:3], ROD[:1]])
def test_a_shifted_copy_is_not_turned(points):
    motion = congruo.compare(points, space.shifted(points, (1, 2, 3)), reflect=True).motion
    assert (motion.matrix, motion.translation) == (congruo.Motion.identity(3).matrix, (1, 2, 3))


@pytest.mark.parametrize("step", [(1, 0, 0), (0, 0, 1), (1, 2, 3)])
@pytest.mark.parametrize("reflected", [False, True])
def test_a_line_fits_itself_end_for_end_in_either_hand(step, reflected):
    a, b = ([tuple(sign * k * x for x in step) for k in (0, 1, 3)] for sign in (1, -1))
    motion = motion_between(congruo.sign(a).pose, congruo.sign(b).pose, reflected, base_field())
    assert motion.reflected is reflected
    check_motion(motion, unlabelled(a), unlabelled(b))


def isotropic():
    """(x, y, y) with x² + 2y² = p, by Cornacchia's method."""
    previous, x = PRIME, pow(-2, (PRIME + 1) // 4, PRIME)
    while x * x > PRIME:
        previous, x = x, previous % x
    y = isqrt((PRIME - x * x) // 2)
    assert x * x + 2 * y * y == PRIME
    return x, y, y


@pytest.mark.parametrize("points", [TETRAHEDRON, SNUB[:24], space.square(1, 2), ROD[:3]])
@pytest.mark.parametrize("stretch", [0, 1])
def test_a_rotation_with_the_prime_in_its_denominator(points, stretch):
    """It takes integers to integers here, so nothing strays, yet it has no image mod p."""
    x, y, _ = isotropic()
    along = (y, -x, 0)
    a = [
        tuple(PRIME * c + stretch * k * k * d for c, d in zip(point, along, strict=True))
        for k, point in enumerate(points)
    ]
    b = turned(a, space.rotation(0, x, y, y))
    assert all(c.denominator == 1 for point in b for c in point)
    for one, other in ((a, b), (b, a)):
        check_motion(congruo.compare(one, other).motion, unlabelled(one), unlabelled(other))


def test_sets_with_equal_dot_products_modulo_the_prime_are_told_apart():
    v = isotropic()
    spread, spot = [v, (0, 0, 0), tuple(-x for x in v)], [(0, 0, 0)] * 3
    assert not congruo.compare(spread, spot).congruent
    with pytest.raises(congruo.Error) as caught:
        congruo.sign(spread)
    assert caught.value.code == "unsupported"
    assert congruo.sign(spread, seed="another").symmetry_order == 0


@pytest.mark.parametrize("points", [TETRAHEDRON, CLOUD, SNUB, ROD[:3], ROD[:1] * 2])
def test_sets_equal_only_modulo_the_prime_are_told_apart(points):
    (x, y, z), *rest = points
    assert not congruo.compare(points, [(x + PRIME, y, z), *rest], reflect=True).congruent


@pytest.mark.parametrize("points", [CLOUD, SNUB, ROD[:3]])
def test_a_rotation_too_long_for_the_prime_widens(points, engine):
    b = turned(points, space.rotation(10**25, 3**50, 7**30, 1))
    check_motion(congruo.compare(points, b).motion, unlabelled(points), unlabelled(b))
