"""Different sets that the public seed cannot tell apart.

Each function gives two lists of (point, label). The sets are not congruent, even by a mirror. With
`filler=60` or more, each has too many points for a sketch to keep.
"""

from fractions import Fraction

import congruo
from congruo.algebra.field import base_field
from congruo.auto.reconstruct import rational

_STEPS = (1, 5, 9, -7, -8)
"""They add up to 0, and so do their cubes. So negating them changes no moment up to degree 4."""


def equal_sketches(dimension, labelled=False, filler=60):
    """Their counts, moments and live fingerprints are equal, and the heights certify the identity.

    r·z ≡ 0, so tz and −tz are equally far from the probe r.
    """
    x, y = _short_normal()
    common = _filler(dimension, filler)
    return tuple(
        common + [(_padded((t * x, t * y), dimension), label) for t, label in steps]
        for steps in _steps(labelled)
    )


def equal_signatures(dimension, labelled=False, filler=60):
    """Their signatures and poses are equal, and the poses certify the identity.

    A signature's two probes share one coordinate, m. The sets differ by a reflection of a few
    points about m on that axis. Others balance those, so that the centroid and the frames stay.
    """
    field, common = base_field(), _filler(dimension, filler)
    frame = congruo.sign(source(common)).pose.frame
    if dimension == 2:
        axis, shared = 0, frame[0] * field.probe[0] - frame[1] * field.probe[1]
    else:
        axis, shared = 1, frame[4] * field.probe[1]
    middle = _short_fraction(shared, field.prime)

    def on_axis(steps, sign):
        unit = [sign * (each == axis) for each in range(dimension)]
        return [(tuple((middle + t) * x for x in unit), label) for t, label in steps]

    ours, theirs = _steps(labelled)
    return tuple(common + on_axis(ours, -1) + on_axis(steps, 1) for steps in (ours, theirs))


def a_prime_apart(dimension, labelled=False, filler=60):
    """One point differs by p, so all that is computed mod p is equal. Without filler, triangles."""
    common = _filler(dimension, filler) if filler else []
    return tuple(
        common
        + [
            (_padded(point, dimension), "a" if labelled else None)
            for point in ((0, 0), far, (0, 2))
        ]
        for far in ((1, 0), (1 + base_field().prime, 0))
    )


KINDS = (equal_sketches, equal_signatures, a_prime_apart)


def source(labelled_points):
    points, labels = zip(*labelled_points, strict=True)
    return congruo.Points(points, labels)


def _steps(labelled):
    """Moments do not see labels, so two labelled points are enough."""
    ours = [(1, "a"), (-1, "b")] if labelled else [(t, None) for t in _STEPS]
    return ours, [(-t, label) for t, label in ours]


def _filler(dimension, least):
    """It has no symmetry. Its centroid is the origin, and its third moments point along x."""
    points = [(1, 2), (-1, -2), (4, 0), (-2, 3), (-2, -3)]
    for k in range(3, 3 + least // 2):
        points += [(k, k * k % 23), (-k, -(k * k % 23))]
    return [(_padded(point, dimension), None) for point in points]


def _padded(point, dimension):
    return (*point, 0)[:dimension]


def _short_normal():
    field = base_field()
    slope = _short_fraction(-field.probe[1] * pow(field.probe[0], -1, field.prime), field.prime)
    return slope.numerator, slope.denominator


def _short_fraction(residue, prime):
    """Its two parts have about half the bits of the prime."""
    return next(Fraction(it, k) for k in range(1, 99) if (it := rational(k * residue, prime)))
