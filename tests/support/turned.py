"""Parts made on a lathe: a profile, repeated at equal angles about the z axis."""

import numpy as np


def revolved(profile, steps):
    angles = _angles(steps)
    rings = [[r * np.cos(angles), r * np.sin(angles), np.full(steps, z)] for r, z in profile]
    return np.concatenate([np.column_stack(ring) for ring in rings])


def parts(n):
    """Each has about n points. The cylinder's nearest neighbours all lie along its axis."""
    return {
        "ring": revolved([(10, 0)], n)[:, :2],
        "ring in space": revolved([(10, 0)], n),
        "cone": revolved([(2 + k / 2, k) for k in range(10)], n // 10),
        "torus": revolved([(10 + 3 * np.cos(a), 3 * np.sin(a)) for a in _angles(20)], n // 20),
        "sphere": revolved([(10 * np.sin(a), 10 * np.cos(a)) for a in _angles(42)[1:21]], n // 20),
        "cylinder": revolved([(10, k / 20) for k in range(20)], n // 20),
    }


def flawed(points, distance):
    """With one point moved so far along its circle."""
    result, row = points.copy(), len(points) // 3
    place = complex(*points[row, :2])
    place *= np.exp(1j * distance / abs(place))
    result[row, :2] = place.real, place.imag
    return result


def _angles(steps):
    return np.arange(steps) * 2 * np.pi / steps
