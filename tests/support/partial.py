"""`find` and `diff` by brute force, for small sets. It shares no code or idea with the product.

A set is a list of (point, label). Every matching is tried whose distances could agree. An exact one
is settled in rationals. Under a tolerance, least squares gives a residual that is reached, and a
root mean square below which none is; between the two, the answer is left open.
"""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
from gmpy2 import mpq
from scipy.spatial.transform import Rotation

from tests.support.brute_force import determinant, dot

_MARGIN = 1e-9


def occurrences(pattern, whole, tolerance, reflect):
    """Those that are certain, and those that are possible, each as its sorted points."""
    certain, possible = set(), set()
    for pairs in _matchings(pattern, whole, tolerance, len(pattern), []):
        fits, used = _fits(pattern, whole, pairs, tolerance, reflect), [whole[j] for _, j in pairs]
        for found in [certain] * (fits is True) + [possible] * (fits is not False):
            found.add(tuple(sorted(used)))
    return certain, possible


def most_kept(a, b, tolerance, reflect):
    """A lower and an upper bound, which are equal for an exact question."""
    possible = 0
    for size in range(min(len(a), len(b)), 0, -1):
        for pairs in _matchings(a, b, tolerance, size, []):
            fits = _fits(a, b, pairs, tolerance, reflect)
            possible = max(possible, size * (fits is not False))
            if fits:
                return size, possible
    return 0, possible


def check_motion(motion, reflect):
    rows, axes = motion.matrix, range(len(motion.matrix))
    assert [[dot(u, v) for u in rows] for v in rows] == [[int(i == j) for i in axes] for j in axes]
    assert determinant(rows) == (-1 if motion.reflected else 1)
    assert reflect or not motion.reflected


def is_within(motion, point, partner, tolerance):
    gap = _minus(motion.apply(point), [Fraction(str(x)) for x in partner])
    return dot(gap, gap) <= Fraction(str(tolerance)) ** 2


def _matchings(a, b, tolerance, size, pairs):
    if len(pairs) == size:
        yield pairs
        return
    taken = {j for _, j in pairs}
    for i in range(pairs[-1][0] + 1 if pairs else 0, len(a) - size + len(pairs) + 1):
        # Of equal points, any one stands for all.
        for j in {b[j]: j for j in range(len(b)) if j not in taken}.values():
            gaps = (math.dist(a[i][0], a[k][0]) - math.dist(b[j][0], b[m][0]) for k, m in pairs)
            if a[i][1] == b[j][1] and all(abs(gap) <= 2 * tolerance + _MARGIN for gap in gaps):
                yield from _matchings(a, b, tolerance, size, [*pairs, (i, j)])


def _fits(a, b, pairs, tolerance, reflect):
    ours, theirs = [a[i][0] for i, _ in pairs], [b[j][0] for _, j in pairs]
    if not tolerance:
        return _are_congruent(ours, theirs, reflect)
    ours, theirs = (np.array(x, float) - np.array(x, float).mean(axis=0) for x in (ours, theirs))
    hands = [ours, ours * np.append(np.ones(ours.shape[1] - 1), -1)][: 1 + reflect]
    gaps = [np.linalg.norm(_turned_onto(each, theirs) - theirs, axis=1) for each in hands]
    if min(each.max() for each in gaps) < tolerance - _MARGIN:
        return True
    return None if min(np.mean(each**2) for each in gaps) ** 0.5 < tolerance + _MARGIN else False


def _turned_onto(ours, theirs):
    if ours.shape[1] == 2:
        z, w = ours @ (1, 1j), theirs @ (1, 1j)
        turned = z * np.exp(1j * np.angle(np.vdot(z, w)))
        return np.column_stack([turned.real, turned.imag])
    products = theirs.T @ ours
    twist = (products - products.T)[[2, 0, 1], [1, 2, 0]]
    form = products + products.T - products.trace() * np.eye(3)
    form = np.block([[form, twist[:, None]], [twist, products.trace()]])
    return Rotation.from_quat(np.linalg.eigh(form)[1][:, -1]).apply(ours)


def _are_congruent(ours, theirs, reflect):
    ours, theirs = ([_minus(point, each[0]) for point in each] for each in (ours, theirs))
    basis = []
    for k, (u, image) in enumerate(zip(ours, theirs, strict=True)):
        if [dot(u, v) for v in ours] != [dot(image, v) for v in theirs]:
            return False
        if determinant([[dot(ours[i], ours[j]) for i in [*basis, k]] for j in [*basis, k]]):
            basis.append(k)
    if reflect or len(basis) < len(ours[0]):
        return True
    return determinant([ours[k] for k in basis]) == determinant([theirs[k] for k in basis])


def _minus(u, v):
    return [x - y for x, y in zip(u, v, strict=True)]


def most_kept_on_a_lattice(a, b):
    """For distinct points of whole numbers in 2D. Each pair of points votes for a shift."""
    ours, theirs = ({tuple(_minus(p, q)) for p in each for q in each if p != q} for each in (a, b))
    turns = {
        (mpq(dot(u, v), dot(u, u)), mpq(determinant([u, v]), dot(u, u)))
        for u in ours
        for v in theirs
        if dot(u, u) == dot(v, v)
    }
    votes = Counter(
        (cos, sin, *_minus(q, turned))
        for cos, sin in turns
        for turned in [(cos * x - sin * y, sin * x + cos * y) for x, y in a]
        for q in b
    )
    return max(votes.values())
