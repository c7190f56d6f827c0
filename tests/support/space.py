"""The 3D families that break other tools, as strategies. A set is a list of (point, label)."""

from fractions import Fraction
from itertools import permutations, product
from math import isqrt

from hypothesis import strategies as st

from tests.support.brute_force import determinant, moved, unlabelled
from tests.support.plane import fractions, small, source

__all__ = ["source"]

small_points = st.tuples(small, small, small)

MIRROR = ((1, 0, 0), (0, 1, 0), (0, 0, -1))
CUBE_TURNS = [
    matrix
    for axes in permutations(range(3))
    for signs in product((1, -1), repeat=3)
    for matrix in [tuple(tuple(signs[i] * (j == axes[i]) for j in range(3)) for i in range(3))]
    if determinant(matrix) == 1
]
TETRAHEDRON_TURNS = [turn for turn in CUBE_TURNS if sum(map(sum, turn)) % 4 == 3]


def rotation(w, x, y, z):
    """The rotation of the quaternion w + xi + yj + zk, which is about the axis (x, y, z)."""
    rows = (
        (w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)),
        (2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)),
        (2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z),
    )
    size = w * w + x * x + y * y + z * z
    return tuple(tuple(Fraction(entry) / size for entry in row) for row in rows)


def orbits(seeds, turns=CUBE_TURNS):
    return [
        tuple(sum(m * x for m, x in zip(row, seed, strict=True)) for row in turn)
        for seed in seeds
        for turn in turns
    ]


def sphere(square):
    """Every lattice point at this squared distance from the origin."""
    reach = range(-isqrt(square), isqrt(square) + 1)
    rests = ((x, y, square - x * x - y * y) for x in reach for y in reach)
    return [
        (x, y, z)
        for x, y, rest in rests
        if rest >= 0 and isqrt(rest) ** 2 == rest
        for z in sorted({isqrt(rest), -isqrt(rest)})
    ]


def grid(*sides):
    return list(product(*map(range, sides)))


def hexagon(x, y):
    """A regular one about the axis (1, 1, 1), where alone a sixth of a turn is rational."""
    z = -x - y
    return [(x, y, z), (-y, -z, -x), (z, x, y), (-x, -y, -z), (y, z, x), (-z, -x, -y)]


def square(x, y):
    return [(x, y, 0), (-y, x, 0), (-x, -y, 0), (y, -x, 0)]


def shifted(points, step):
    return [tuple(x + s for x, s in zip(point, step, strict=True)) for point in points]


def _lists(points, least=1, most=8):
    return st.lists(points, min_size=least, max_size=most)


def _random_points(sizes, coordinate):
    return st.builds(
        lambda size, rng: [tuple(coordinate(rng, i) for _ in range(3)) for i in range(size)],
        sizes,
        st.randoms(use_true_random=True),
    )


def _with_opposites(half):
    return half + [(-x, -y, -z) for x, y, z in half]


def _stacks(ring, axis, layers):
    """Rings about one axis, each at a height of its own."""
    return layers.map(
        lambda layers: [
            point for x, y, h in layers for point in shifted(ring(x, y), [h * k for k in axis])
        ]
    )


def _about_an_axis(layers):
    return _stacks(square, (0, 0, 1), layers) | _stacks(hexagon, (1, 1, 1), layers)


_lines = st.builds(
    lambda step, places: [tuple(k * x for x in step) for k in places],
    small_points,
    _lists(small, 2) | _lists(small, most=4).map(lambda half: half + [-k for k in half]),
)
_flats = _lists(st.tuples(small, small, st.just(0)), 3)

_UNLABELLED = {
    "general": _lists(st.tuples(fractions, fractions, fractions), 2),
    "cube orbits": _lists(small_points, most=3).map(orbits),
    "tetrahedron orbits": _lists(small_points, most=2).map(lambda s: orbits(s, TETRAHEDRON_TURNS)),
    "sphere": st.sampled_from([1, 2, 3, 9, 14, 26, 41, 74]).map(sphere),
    "grid cube": st.integers(2, 5).map(lambda side: grid(side, side, side)),
    "box": st.builds(grid, st.integers(1, 5), st.integers(1, 5), st.integers(1, 5)),
    "prism": _about_an_axis(small_points.map(lambda p: [p, (p[0], p[1], 0)])),
    "twisted stack": _about_an_axis(_lists(small_points, 2, 3)),
    "spindle": st.builds(
        lambda x, y, heights: square(x, y) + [(0, 0, s * h) for h in heights for s in (1, -1)],
        small,
        small,
        _lists(small, most=6),
    ),
    "opposites": _lists(small_points).map(_with_opposites),
    "half turn": _lists(small_points).map(lambda half: half + [(-x, -y, z) for x, y, z in half]),
    "mirror": _lists(small_points).map(lambda half: half + [(x, y, -z) for x, y, z in half]),
    "flat": _flats | _flats.map(_with_opposites),
    "flat pinwheel": _about_an_axis(_lists(st.tuples(small, small, st.just(0)), most=3)),
    "line": _lines,
    "repeats": _lists(st.tuples(st.integers(0, 2), st.integers(0, 1), st.integers(0, 1)), 3, 12),
    "one spot": st.builds(lambda point, n: [point] * n, small_points, st.integers(1, 3)),
    "none": st.just([]),
    "point on the centroid": _lists(small_points, most=2).map(lambda s: [(0, 0, 0), *orbits(s)]),
    "many denominators": _random_points(
        st.just(100), lambda rng, i: Fraction(rng.randint(-999, 999), 2 + i)
    ),
    "60 digits": _random_points(
        st.sampled_from([2, 35]), lambda rng, _: Fraction(rng.randint(-(10**60), 10**60), 10**30)
    ).flatmap(lambda half: st.sampled_from([half * 2, _with_opposites(half)])),
    "around 64": _random_points(st.integers(62, 67), lambda rng, _: rng.randint(-999, 999)),
}
FAMILIES = {name: points.map(unlabelled) for name, points in _UNLABELLED.items()}
FAMILIES["labels"] = st.one_of(
    st.sampled_from([sphere(1), sphere(2), sphere(3), square(1, 2), [(1, 2, 3)] * 2]), _lines
).flatmap(
    lambda points: st.tuples(
        *(st.tuples(st.just(p), st.sampled_from([None, "", "Ω"])) for p in points)
    ).map(list)
)

rotations = st.tuples(small, small, small, small).filter(any).map(lambda q: rotation(*q))


@st.composite
def pairs(draw, family):
    """A set, and a moved and shuffled copy of it: exact, mirrored, or changed a little."""
    a = draw(FAMILIES[family])
    change = draw(st.sampled_from(["none", "none", "mirror", "nudge", "repeat", "another"]))
    b = list(a)
    if change == "mirror":
        b = moved(a, MIRROR, (0, 0, 0))
    elif change == "nudge" and a:
        (x, y, z), label = b[0]
        b[0] = (x + Fraction(1, 10**9), y, z), label
    elif change == "repeat" and a:
        b[0] = b[0][0] if family == "labels" else b[-1][0], b[-1][1]
    elif change == "another":
        b = draw(FAMILIES[family])
    b = moved(b, draw(rotations), draw(st.tuples(fractions, fractions, fractions)))
    draw(st.randoms(use_true_random=True)).shuffle(b)
    return a, b
