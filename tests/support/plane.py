"""The 2D families that break other tools, as strategies. A set is a list of (point, label)."""

from fractions import Fraction

from hypothesis import strategies as st

import congruo
from tests.support.brute_force import moved, unlabelled

small = st.integers(-9, 9)
small_points = st.tuples(small, small)
fractions = st.builds(Fraction, st.integers(-50, 50), st.integers(1, 12))


def source(labelled):
    return congruo.Points([point for point, _ in labelled], [label for _, label in labelled])


def rotation(tangent):
    """The rotation with this tan(θ/2)."""
    t = Fraction(tangent)
    cos, sin = (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)
    return (cos, -sin), (sin, cos)


def quarter_turned(points):
    return [p for x, y in points for p in ((x, y), (-y, x), (-x, -y), (y, -x))]


def without_low_moments(seeds):
    """Quarter-turn orbits of z and of z·(1 + i), four times the first: M(4,0) cancels too."""
    return quarter_turned(seeds) * 4 + quarter_turned([(x - y, x + y) for x, y in seeds])


def _lists(points, least=1, most=8):
    return st.lists(points, min_size=least, max_size=most)


def _random_points(sizes, coordinate):
    return st.builds(
        lambda size, rng: [(coordinate(rng, i), coordinate(rng, i)) for i in range(size)],
        sizes,
        st.randoms(use_true_random=True),
    )


_UNLABELLED = {
    "general": _lists(st.tuples(fractions, fractions), 2),
    "half turn": _lists(small_points).map(lambda half: half + [(-x, -y) for x, y in half]),
    "quarter turn": _lists(small_points, most=4).map(quarter_turned),
    "mirror": _lists(small_points).map(lambda half: half + [(x, -y) for x, y in half]),
    "low moments zero": _lists(small_points, most=3).map(without_low_moments),
    "low moments zero, past 64": _random_points(
        st.just(10), lambda rng, _: rng.randint(-99, 99)
    ).map(without_low_moments),
    "repeats": _lists(st.tuples(st.integers(0, 2), st.integers(0, 1)), 3, 12),
    "one spot": st.builds(lambda point, n: [point] * n, small_points, st.integers(1, 3)),
    "none": st.just([]),
    "line": st.builds(
        lambda step, places: [(k * step[0], k * step[1]) for k in places],
        small_points,
        _lists(small, 2),
    ),
    "point on the centroid": _lists(small_points, most=2).map(
        lambda seeds: [(0, 0), *without_low_moments(seeds)]
    ),
    "many denominators": _random_points(
        st.just(200), lambda rng, i: Fraction(rng.randint(-999, 999), 2 + i)
    ),
    "60 digits": _random_points(
        st.sampled_from([3, 70]), lambda rng, _: Fraction(rng.randint(-(10**60), 10**60), 10**30)
    ),
    "around 64": _random_points(st.integers(62, 67), lambda rng, _: rng.randint(-999, 999)),
}
FAMILIES = {name: points.map(unlabelled) for name, points in _UNLABELLED.items()}
FAMILIES["labels"] = _lists(small_points, most=3).flatmap(
    lambda seeds: st.tuples(
        *(st.tuples(st.just(p), st.sampled_from([None, "", "Ω"])) for p in quarter_turned(seeds))
    ).map(list)
)

rotations = st.one_of(fractions.map(rotation), st.just(((-1, 0), (0, -1))))


@st.composite
def pairs(draw, family):
    """A set, and a moved and shuffled copy of it: exact, mirrored, or changed a little."""
    a = draw(FAMILIES[family])
    change = draw(st.sampled_from(["none", "none", "mirror", "nudge", "repeat", "another"]))
    b = list(a)
    if change == "mirror":
        b = moved(a, ((1, 0), (0, -1)), (0, 0))
    elif change == "nudge" and a:
        (x, y), label = b[0]
        b[0] = (x + Fraction(1, 10**9), y), label
    elif change == "repeat" and a:
        b[0] = b[0][0] if family == "labels" else b[-1][0], b[-1][1]
    elif change == "another":
        b = draw(FAMILIES[family])
    b = moved(b, draw(rotations), (draw(fractions), draw(fractions)))
    draw(st.randoms(use_true_random=True)).shuffle(b)
    return a, b
