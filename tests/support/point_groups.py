"""Sets with a known point group: the orbits of a few points under matrices written out here."""

import itertools

import numpy as np
from scipy.spatial.transform import Rotation

from tests.support import rounded

ACROSS, ALONG, INVERSION = np.diag([1.0, 1, -1]), np.diag([1.0, -1, 1]), -np.eye(3)
HALF_TURN = np.diag([1.0, -1, -1])


def turn(order):
    return Rotation.from_rotvec([0, 0, 2 * np.pi / order]).as_matrix()


def in_space(orders=(2, 3, 4, 5, 6, 8)):
    """Each group's symbol, with its matrices."""
    tetrahedral, octahedral, icosahedral = (Rotation.create_group(x).as_matrix() for x in "TOI")
    generators = {
        "C1": [],
        "Cs": [ACROSS],
        "Ci": [INVERSION],
        "T": [*tetrahedral],
        "Td": [*tetrahedral, turn(4) @ ACROSS],
        "Th": [*tetrahedral, INVERSION],
        "O": [*octahedral],
        "Oh": [*octahedral, INVERSION],
        "I": [*icosahedral],
        "Ih": [*icosahedral, INVERSION],
    }
    for n in orders:
        generators |= {
            f"C{n}": [turn(n)],
            f"C{n}v": [turn(n), ALONG],
            f"C{n}h": [turn(n), ACROSS],
            f"S{2 * n}": [turn(2 * n) @ ACROSS],
            f"D{n}": [turn(n), HALF_TURN],
            f"D{n}h": [turn(n), HALF_TURN, ACROSS],
            f"D{n}d": [turn(2 * n) @ ACROSS, HALF_TURN],
        }
    return {name: _closed(each, 3) for name, each in generators.items()}


def in_plane(orders=(1, 2, 3, 4, 7, 12)):
    generators = {f"C{n}": [turn(n)[:2, :2]] for n in orders}
    generators |= {f"D{n}": [turn(n)[:2, :2], ALONG[:2, :2]] for n in orders}
    return {name: _closed(each, 2) for name, each in generators.items()}


def orbits(rng, matrices, count=4, apart=0.5):
    """With a label for each orbit. Four leave no symmetry but the group's, even for C1."""
    found = []
    while len(found) < count:
        orbit = matrices @ (rounded.directions(rng, 1, len(matrices[0]))[0] * rng.uniform(5, 10))
        if (np.linalg.norm(orbit[1:] - orbit[0], axis=1) > apart).all():
            found.append(orbit)
    return np.concatenate(found), [label for label in "CNOF"[:count] for _ in matrices]


def turned(rng, points, labels, noise=0.0):
    """`rounded.moved`, for a set with labels."""
    dimension = points.shape[1]
    axes = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
    copy = points @ axes + rng.uniform(-100, 100, dimension)
    copy += noise * rounded.directions(rng, *points.shape)
    order = rng.permutation(len(points))
    return copy[order], [labels[row] for row in order]


def buckminsterfullerene():
    """C60, in ångströms."""
    phi = (1 + 5**0.5) / 2
    seeds = [(0, 1, 3 * phi), (1, 2 + phi, 2 * phi), (phi, 2, 2 * phi + 1)]
    signs = list(itertools.product((1, -1), repeat=3))
    atoms = [np.roll(np.multiply(p, s), k) for p in seeds for s in signs for k in range(3)]
    return 0.72 * np.unique(np.array(atoms) + 0.0, axis=0)


def _closed(generators, dimension):
    def key(matrix):
        return tuple(np.rint(matrix.ravel() * 1e6).astype(int).tolist())

    group, seen = [np.eye(dimension)], {key(np.eye(dimension))}
    for matrix in group:
        for generator in generators:
            if key(product := generator @ matrix) not in seen:
                seen.add(key(product))
                group.append(product)
    return np.array(group)
