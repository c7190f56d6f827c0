"""Variants of one part: each has one point moved by 50 T, and is then turned and rounded."""

from tests.support import rounded


def of(rng, part, count, tolerance, rows=None):
    """`rows` are the points that may move; by default, any."""
    found = []
    for row in rng.choice(rows or len(part), count):
        variant = part.copy()
        variant[row] += 50 * tolerance * rounded.directions(rng, 1, part.shape[1])[0]
        found.append(rounded.rounded(rng, variant))
    return found


def kinds(rng):
    """Parts of about 200 points, with the rows that may move."""
    return {
        "any point, in space": (rounded.uniform(rng, 200, 3), None),
        "any point, in the plane": (rounded.uniform(rng, 200, 2), None),
        "always the same point": (rounded.uniform(rng, 200, 3), [0]),
        "a grid": (rounded.grid(rng, 216, 3), None),
        "a sphere": (rounded.sphere(rng, 200), None),
        "a tiny part": (rounded.uniform(rng, 200, 3) / 200, None),
    }
