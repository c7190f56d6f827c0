"""Families of sets that are hard to match under a tolerance, and inexact copies of them."""

import itertools
import json
from fractions import Fraction

import numpy as np
from scipy.spatial.transform import Rotation

import congruo
from congruo.points.batch import entries
from tests.support import data


def uniform(rng, n, dimension=3):
    return rng.uniform(-10, 10, (n, dimension))


def grid(rng, n, dimension=3):
    side = max(2, round(n ** (1 / dimension)))
    return np.array(list(itertools.product(range(side), repeat=dimension)), dtype=float)


def polygon(rng, n, dimension=2):
    return _on_circle(np.arange(n) * 2 * np.pi / n, dimension)


def circle(rng, n, dimension=2):
    return _on_circle((np.arange(n) + rng.uniform(0, 0.8, n)) * 2 * np.pi / n, dimension)


def sphere(rng, n, dimension=3):
    return 10 * directions(rng, n, 3)


def orbit(rng, n, dimension=3):
    """Every turn of a few points under a group that has no reflection."""
    if dimension == 2:
        seeds = np.array([[10, 0], [7, 1], [4, 2]]) + rng.uniform(-0.2, 0.2, (3, 2))
        angles = np.arange(order := max(2, min(n // 3, 7))) * 2 * np.pi / order
        return np.concatenate([seeds @ _turn(angle).T for angle in angles])
    group = Rotation.create_group("I" if n >= 60 else "O" if n >= 24 else "T")
    seeds = np.array([[9, 2, 1], [3, 1, 6]]) + rng.uniform(-0.2, 0.2, (2, 3))
    return np.concatenate([group.apply(seed) for seed in seeds])


def line(rng, n, dimension=3):
    return np.outer(np.cumsum(rng.integers(1, 4, n)), directions(rng, 1, dimension)[0])


def clusters(rng, n, dimension=3, width=3e-5):
    centres = uniform(rng, max(4, n // 8), dimension)
    return centres.repeat(8, axis=0) + rng.uniform(-width, width, (8 * len(centres), dimension))


FAMILIES = {
    "random": (uniform, (2, 3)),
    "grid": (grid, (2, 3)),
    "polygon": (polygon, (2, 3)),
    "circle": (circle, (2, 3)),
    "sphere": (sphere, (3,)),
    "orbit": (orbit, (2, 3)),
    "line": (line, (2, 3)),
    "clusters": (clusters, (2, 3)),
}
CHIRAL = ("random", "sphere", "orbit", "clusters")
"""With eight points or more, these differ from their mirror images by far more than 0.0001."""
MESHES = (
    "cube.OBJ",
    "cube_blender_uv.ply",
    "comments.off",
    "ethane.xyz",
    "SF2HClBrI-a.xyz",
    "points_cloudcompare.xyz",
    "multibody.stl",
    "tube.obj",
    "octagonal_pocket.ply",
    "octagonal_pocket.stl",
    "fandisk.obj",
)


def mesh(name):
    chunks = congruo.read(data.shared(f"data/meshes/{name}")).read()
    return np.array([e[0] for chunk in chunks for e in entries(chunk.batch)], dtype=float)


def directions(rng, n, dimension):
    vectors = rng.normal(size=(n, dimension))
    return vectors / np.linalg.norm(vectors, axis=1)[:, None]


def moved(rng, points, noise=0.0, shift=100.0):
    """Turned by any angle, shifted and shuffled, with each point then exactly `noise` astray."""
    n, dimension = points.shape
    if dimension == 2:
        rotation = _turn(rng.uniform(0, 2 * np.pi))
    else:
        rotation = Rotation.from_quat(rng.normal(size=4)).as_matrix()
    copy = points @ rotation.T + rng.uniform(-shift, shift, dimension)
    return rng.permutation(copy + noise * directions(rng, n, dimension))


def rounded(rng, points):
    return moved(rng, points).round(6)


def mirrored(points):
    return points * ([-1] + [1] * (points.shape[1] - 1))


def stretched(points, distance):
    """With the point farthest from the centroid moved straight outward."""
    offsets = points - points.mean(axis=0)
    far = np.linalg.norm(offsets, axis=1).argmax()
    result = points.copy()
    result[far] += offsets[far] * distance / np.linalg.norm(offsets[far])
    return result


def classes(path, tolerance, reflect=False):
    return congruo.classes(congruo.read(path), reflect, tolerance=str(tolerance))


def footprint_groups(folder, tolerance, sizes=None):
    """The groups of the footprints with so many pads, as they are and as rounded copies."""
    lines = data.shared("data/footprints/footprints.jsonl").read_text().splitlines()
    rng, rows = np.random.default_rng(3), map(json.loads, lines)
    plain = {row["set"]: row["points"] for row in rows if not sizes or len(row["points"]) in sizes}
    turned = {name: rounded(rng, np.array(pads, float)).tolist() for name, pads in plain.items()}
    paths = (data.write_sets(folder / "footprints.jsonl", each) for each in (plain, turned))
    return [{frozenset(each.sets) for each in classes(path, tolerance)} for path in paths]


def check_yes(verdict, a, b, tolerance):
    """Checks the motion, the matching and the residual in exact arithmetic, from scratch."""
    assert verdict.congruent is True, verdict.reason
    matrix = np.array(verdict.motion.matrix)
    assert (matrix @ matrix.T == np.eye(len(matrix))).all()
    assert (np.linalg.det(matrix.astype(float)) < 0) == verdict.motion.reflected
    assert sorted(verdict.matching) == list(range(len(b)))
    squares = (
        sum((x - Fraction(str(y))) ** 2 for x, y in zip(image, b[partner], strict=True))
        for image, partner in zip(map(verdict.motion.apply, a), verdict.matching, strict=True)
    )
    worst = max(squares)
    assert worst <= Fraction(str(tolerance)) ** 2
    if 1e-300 < Fraction(str(tolerance)) < 1e300:
        assert worst <= (Fraction(verdict.residual) * (1 + Fraction(1, 10**15))) ** 2
        assert verdict.residual <= float(Fraction(str(tolerance)))


def _on_circle(angles, dimension):
    return 10 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles][:dimension])


def _turn(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
