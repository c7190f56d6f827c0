"""Joins the vertices that a chain of short steps connects, which needs no grid and no order.

Call a mesh tidy if chains of steps up to 3T stay within T/2 of their first vertex. Suppose that two
tidy meshes are within T. Two vertices of one clump are at most T apart, so their partners are at
most 3T apart, and lie in one clump too. The clumps then pair off one to one, and their first
vertices are within T plus the width of either mesh's clumps.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy
from gmpy2 import mpq

from congruo.tolerance.arrays import Indexes, Rational, lengths, rationals
from congruo.tolerance.cloud import Cloud

_MOST_STEPS = 4_000_000
_MOST_STEPS_PER_VERTEX = 8


class Welded(NamedTuple):
    cloud: Cloud
    width: Rational
    """No vertex is farther from the one that stands for it."""


def clumps(mesh: Cloud, step: Rational) -> Indexes | None:
    """For each row, the first of its clump. None if too many pairs are that close to list them."""
    sites = mesh.sites
    radius = mesh.within(step) * (1 + 2.0**-45) + 2 * mesh.error
    steps = sites.pairs(radius, most=_MOST_STEPS + _MOST_STEPS_PER_VERTEX * len(sites))
    if steps is None:
        return None
    of_site = sites.rows
    if len(steps):
        graph = scipy.sparse.coo_array(
            (np.ones(len(steps), bool), tuple(steps.T)), shape=(len(sites),) * 2
        )
        numbers = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
        # Sites are sorted by their places, so a clump's first does not depend on the file's order.
        of_site = sites.rows[np.unique(numbers, return_index=True)[1][numbers]]
    firsts = np.empty(len(mesh), np.intp)
    firsts[sites.members] = of_site.repeat(sites.weights)
    return firsts


def seams_closed(mesh: Cloud, width: Rational) -> Indexes:
    """For each row, the row that stands for its seam. That lies within about `width` of it."""
    own = np.arange(len(mesh))
    if (firsts := clumps(mesh, width)) is None:
        return own
    limit = mesh.within(width) + 2 * mesh.error
    return np.where(lengths(mesh.points - mesh.points[firsts]) <= limit, firsts, own)


def welded(mesh: Cloud, step: Rational) -> Welded | None:
    """One vertex for each clump. None if too many pairs are that close to list them."""
    if (firsts := clumps(mesh, step)) is None:
        return None
    rows = mesh.sites.rows[firsts[mesh.sites.rows] == mesh.sites.rows]
    if len(rows) == len(mesh):
        return Welded(mesh, mpq(0))
    width = float(lengths(mesh.points - mesh.points[firsts]).max()) + 2 * mesh.error
    kept = mesh.subset(rows)
    mean = kept.points.mean(axis=0)
    # A sum of many floats is off by more than one rounding, and a second mean takes that out.
    mean += (kept.points - mean).mean(axis=0)
    centre = mesh.centre + rationals(mean) * mesh.unit
    centred = replace(kept, points=kept.points - mean, centre=centre, reading_error=2 * mesh.error)
    return Welded(centred, mpq(width) * mesh.unit)


def if_tidy(mesh: Cloud, tolerance: Rational) -> Welded | None:
    found = welded(mesh, 3 * tolerance)
    return found if found and 2 * found.width <= tolerance else None
