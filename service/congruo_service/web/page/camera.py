"""Where a 3D shape is seen from, on the page and in plots, and how the page lays it down."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from congruo.tolerance.arrays import Floats

_WORTH_TURNING = 0.85
"""A shape keeps its own axes, unless its principal axes shrink its box to this share."""


class View(NamedTuple):
    """In degrees: around the upright axis, and above the floor."""

    turn: int = 30
    tilt: int = 30

    @property
    def query(self) -> dict[str, int]:
        """What a link needs to keep this view."""
        return {} if self == View() else self._asdict()

    def changed(self, turn: int, tilt: int) -> "View":
        return View((self.turn + turn) % 360, max(-90, min(90, self.tilt + tilt)))

    def matrix(self) -> Floats:
        """Takes a row (x, y, z) to (right, up, nearness). It does not mirror."""
        turn, tilt = math.radians(self.turn), math.radians(self.tilt)
        right = np.array([math.cos(turn), math.sin(turn), 0])
        level = np.array([math.sin(turn), -math.cos(turn), 0])
        near = math.cos(tilt) * level + np.array([0, 0, math.sin(tilt)])
        return np.array([right, np.cross(near, right), near]).T


SIDES = {"Top": View(0, 90), "Front": View(0, 0), "Side": View(90, 0)}


def resting(points: Floats) -> Floats:
    """The rotation onto their widest side, so that no plate is seen edge on. It never mirrors."""
    centred = points - points.mean(axis=0)
    principal: Floats = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    own, sides = np.ptp(centred, axis=0), np.ptp(centred @ principal, axis=0)
    margin = own.max() / 20
    if np.prod(sides + margin) < _WORTH_TURNING * np.prod(own + margin):
        # The long tail points right and up, so that copies of a shape come to rest alike.
        axes = principal * np.where(((centred @ principal) ** 3).sum(axis=0) < 0, -1, 1)
    elif own[2] > 4 * own.min():
        axes = np.eye(3)[:, np.argsort(-own)]
    else:
        return np.eye(3)
    axes[:, 1] *= np.sign(np.linalg.det(axes))
    return axes


def box(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Its eight corners, of which z changes fastest, and the two ends of each of its edges."""
    corners = np.array(list(itertools.product(*zip(low, high, strict=True))))
    edges = [(a, b) for a, b in itertools.combinations(range(8), 2) if (a ^ b).bit_count() == 1]
    return corners, corners[np.array(edges)]
