"""Does every point of some triangles lie within reach of a surface?

A shard whose middle is out of reach shows that they do not. A shard whose corners are all within
reach of one triangle is so throughout, since both are convex. Any other shard is cut along a side
of the triangle nearest to its middle, or else in half, and its parts are tried in turn.
"""

import numpy as np
from numpy.typing import NDArray

from congruo.tolerance.arrays import Floats, lengths
from congruo.tolerance.budget import CALL, Budget

_FIRST_SHARDS, _MOST_SHARDS = 4, 128
_BOXES_PER_UNIT = 128
_TINY = 2.0**-500
_SLIVER = 2.0**-30
"""A triangle's height over its length, below which it counts as its three sides."""


def is_covered(shards: Floats, surface: Floats, reach: float, budget: Budget) -> bool:
    """The shards and the surface are both arrays of triangles in space. Raises `Exhausted`."""
    low, high = surface.min(axis=1) - reach, surface.max(axis=1) + reach
    waiting, wanted = [shards], _FIRST_SHARDS
    while waiting:
        some = waiting.pop()
        if len(some) > wanted:
            waiting.append(some[wanted:])
            some, wanted = some[:wanted], min(4 * wanted, _MOST_SHARDS)
        if not len(some):
            continue
        middles = some.mean(axis=1)
        close = np.flatnonzero(
            ((low <= middles.max(axis=0)) & (high >= middles.min(axis=0))).all(1)
        )
        is_in_box = (low[close] <= middles[:, None]) & (high[close] >= middles[:, None])
        owners, columns = np.nonzero(is_in_box.all(axis=2))
        budget.spend((len(surface) + len(some) * len(close)) // _BOXES_PER_UNIT + 5 * CALL)
        triangles = surface[close[columns]]
        gaps = _distances(middles[owners], triangles)
        budget.spend(len(gaps) // 4)
        is_near = gaps <= reach
        owners, triangles, gaps = owners[is_near], triangles[is_near], gaps[is_near]
        if len(np.unique(owners)) < len(some):
            return False
        holds = np.all([_distances(some[owners, k], triangles) <= reach for k in range(3)], axis=0)
        is_open = np.bincount(owners, holds) == 0
        nearest = np.lexsort((gaps, owners))[np.searchsorted(owners, np.flatnonzero(is_open))]
        waiting.append(_cut(some[is_open], triangles[nearest], reach))
    return True


def _distances(places: Floats, triangles: Floats) -> Floats:
    sides, offsets = np.roll(triangles, -1, axis=1) - triangles, places[:, None] - triangles
    shares = (offsets * sides).sum(axis=2) / np.maximum(lengths(sides) ** 2, _TINY)
    to_sides = lengths(offsets - shares.clip(0, 1)[..., None] * sides).min(axis=1)
    normals, outwards = _directions(triangles)
    is_above = ((offsets * outwards).sum(axis=2) < 0).all(axis=1)
    distances: Floats = np.where(is_above, np.abs((offsets[:, 0] * normals).sum(axis=1)), to_sides)
    return distances


def _directions(triangles: Floats) -> tuple[Floats, Floats]:
    """Unit vectors across each triangle, and out of each of its sides. Zero for a sliver."""
    sides = np.roll(triangles, -1, axis=1) - triangles
    spans, normals = lengths(sides), np.cross(sides[:, 0], sides[:, 1])
    has_area = lengths(normals) > _SLIVER * spans.max(axis=1) ** 2
    normals *= (has_area / np.maximum(lengths(normals), _TINY))[:, None]
    return normals, np.cross(sides, normals[:, None]) / np.maximum(spans, _TINY)[..., None]


def _cut(shards: Floats, triangles: Floats, reach: float) -> Floats:
    each = np.arange(len(shards))
    # How far each corner (last axis) is beyond each side of the triangle.
    outwards = _directions(triangles)[1]
    beyond = ((shards[:, None] - triangles[:, :, None]) * outwards[:, :, None]).sum(axis=3)
    beyond[np.abs(beyond) < reach / 16] = 0
    overhangs = np.where(beyond.min(axis=2) < 0, beyond.max(axis=2), 0)
    levels = beyond[each, overhangs.argmax(axis=1)]
    # These levels pass through the middle of the longest side, and the corner across from it.
    longest = lengths(np.roll(shards, -1, axis=1) - shards).argmax(axis=1)
    halving = np.array([1.0, -1.0, 0.0])[(np.arange(3) - longest[:, None]) % 3]
    levels = np.where(overhangs.max(axis=1)[:, None] > 0, levels, halving)

    levels *= np.where((levels > 0).sum(axis=1) == 1, 1, -1)[:, None]
    order = each[:, None], (levels.argmax(axis=1)[:, None] + np.arange(3)) % 3
    (lone, b, c), (level, at_b, at_c) = shards[order].swapaxes(0, 1), levels[order].T
    p = lone + (b - lone) * (level / (level - at_b))[:, None]
    q = lone + (c - lone) * (level / (level - at_c))[:, None]
    everywhere: NDArray[np.bool_] = np.ones(len(shards), dtype=bool)
    parts = ((lone, p, q), everywhere), ((p, b, c), at_b < 0), ((p, c, q), at_c < 0)
    return np.concatenate([np.stack(corners, axis=1)[is_real] for corners, is_real in parts])
