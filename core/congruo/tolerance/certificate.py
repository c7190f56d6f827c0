"""An exact proof that no proper motion brings given pairs of points within a distance.

With any weights, the largest squared distance is at least the weighted mean. About the weighted
centroids that mean is S − 2 Σ w b·Ra, with S = Σ w (|a|² + |b|²). The greatest value of the sum
over all rotations is the largest eigenvalue of a symmetric matrix K (Horn's, in 3D). So the mean
always exceeds T² exactly when (S − T²)/2 · I − K is positive definite, which elimination decides.
"""

import numpy as np

from congruo.tolerance.arrays import Floats, Rational, Rationals, rationals


def cannot_fit(a: Rationals, b: Rationals, weights: Floats, distance: Rational) -> bool:
    shares = rationals(weights)
    shares = shares / shares.sum()
    a, b = a - shares @ a, b - shares @ b
    squares = shares @ (a * a + b * b).sum(axis=1)
    form = -_rotation_form((a * shares[:, None]).T @ b)
    form[np.diag_indices(len(form))] += (squares - distance**2) / 2
    return _is_positive_definite(form)


def _rotation_form(products: Rationals) -> Rationals:
    """Σ w b·Ra as a quadratic form in R's unit quaternion, or in 2D its half angle."""
    if len(products) == 2:
        (xx, xy), (yx, yy) = products
        return np.array([[xx + yy, xy - yx], [xy - yx, -xx - yy]], dtype=object)
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = products
    rows = [
        [xx + yy + zz, yz - zy, zx - xz, xy - yx],
        [yz - zy, xx - yy - zz, xy + yx, zx + xz],
        [zx - xz, xy + yx, yy - xx - zz, yz + zy],
        [xy - yx, zx + xz, yz + zy, zz - xx - yy],
    ]
    return np.array(rows, dtype=object)


def _is_positive_definite(matrix: Rationals) -> bool:
    while len(matrix):
        if matrix[0, 0] <= 0:
            return False
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / matrix[0, 0]
    return True
