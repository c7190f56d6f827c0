"""Congruence by search, in exact arithmetic. It shares no code or idea with the product.

A set is a list of (point, label). Take a basis among A's vectors from its centroid. Any motion
takes it to vectors of B with the same dot products, and those fix where every point goes.
"""

from collections import Counter
from fractions import Fraction
from math import lcm


def congruent(a, b, reflect=False):
    if len(a) != len(b) or not a:
        return len(a) == len(b)
    scale = lcm(*(Fraction(x).denominator for point, _ in a + b for x in point))
    a, b = _centred(a, scale), _centred(b, scale)
    if Counter((dot(u, u), label) for u, label in a) != Counter((dot(u, u), t) for u, t in b):
        return False
    basis = []
    for u, _ in a:
        if determinant([[dot(v, w) for v in [*basis, u]] for w in [*basis, u]]):
            basis.append(u)
    # A set that does not fill its space is its own mirror image.
    any_hand = reflect or len(basis) < len(a[0][0])
    wanted = _described(a, basis)
    return any(
        (any_hand or determinant(images) == determinant(basis)) and _described(b, images) == wanted
        for images in _images(basis, {u for u, _ in b}, [])
    )


def check_motion(motion, a, b):
    """Asserts that the motion is rigid, is of the hand that it claims, and takes a onto b."""
    rows = motion.matrix
    assert [[dot(u, v) for u in rows] for v in rows] == [
        [int(i == j) for i in range(len(rows))] for j in range(len(rows))
    ]
    assert determinant(rows) == (-1 if motion.reflected else 1)
    assert Counter(moved(a, rows, motion.translation)) == Counter(
        (tuple(map(Fraction, point)), label) for point, label in b
    )


def moved(labelled, matrix, shift):
    return [
        (tuple(dot(row, map(Fraction, p)) + t for row, t in zip(matrix, shift, strict=True)), label)
        for p, label in labelled
    ]


def unlabelled(points):
    return [(tuple(point), None) for point in points]


def dot(u, v):
    return sum(x * y for x, y in zip(u, v, strict=True))


def determinant(rows):
    if not rows:
        return 1
    minors = ([(*row[:i], *row[i + 1 :]) for row in rows[1:]] for i in range(len(rows)))
    return sum((-1) ** i * rows[0][i] * determinant(minor) for i, minor in enumerate(minors))


def _centred(labelled, scale):
    points = [[int(Fraction(x) * scale) for x in point] for point, _ in labelled]
    totals = [sum(column) for column in zip(*points, strict=True)]
    return [
        (tuple(len(points) * x - total for x, total in zip(point, totals, strict=True)), label)
        for point, (_, label) in zip(points, labelled, strict=True)
    ]


def _described(labelled, basis):
    return Counter((dot(u, u), *(dot(u, v) for v in basis), label) for u, label in labelled)


def _images(basis, vectors, chosen):
    if len(chosen) == len(basis):
        yield chosen
        return
    products = [dot(basis[len(chosen)], v) for v in basis[: len(chosen) + 1]]
    for vector in vectors:
        if [dot(vector, v) for v in [*chosen, vector]] == products:
            yield from _images(basis, vectors, [*chosen, vector])
