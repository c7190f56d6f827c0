"""Whether two figures' faces agree, once each vertex is taken to its partner.

Equal faces cancel, and then flat patches that are only cut differently. Each face that is left must
lie within T of the other's surface. An outline's faces are its edges.
"""

from functools import cached_property
from hashlib import blake2b

import numpy as np

from congruo.figures import patches
from congruo.figures.cover import is_covered
from congruo.figures.figure import Figure
from congruo.figures.polygons import Polygons
from congruo.tolerance.arrays import Floats, Indexes, Rational
from congruo.tolerance.budget import Budget, Exhausted
from congruo.tolerance.decide import work_for
from congruo.tolerance.meshes.welding import seams_closed

_FLOAT_ERROR = 2.0**-40
"""Relative to the radius."""


class FaceTest:
    """A `pair.Test`, which also remembers what it found."""

    def __init__(self, a: Figure, b: Figure, tolerance: Rational) -> None:
        self._ours, self._theirs, self._b, self._tolerance = a, b, b.cloud, tolerance
        self._answers: dict[bytes, bool | None] = {}
        self.is_by_surface = False
        """After a "yes", whether only the surfaces agree, and not the faces themselves."""

    @property
    def was_asked(self) -> bool:
        """If so, some motion fits the points."""
        return bool(self._answers)

    def __call__(self, matching: Indexes) -> bool | None:
        # Searches within ever wider distances come upon the same matchings.
        if self._answers.get(key := blake2b(matching.tobytes()).digest(), True):
            try:
                self._answers[key] = self._agree(self._ours.polygons.moved(matching))
            except Exhausted:
                self._answers[key] = None
        return self._answers[key]

    def _agree(self, a: Polygons) -> bool:
        b, self.is_by_surface = self._theirs.polygons, False
        if set(a.keys) == set(b.keys):
            return True
        if not len(a) or not len(b):
            return False
        a, b = a.moved(self._welded), self._theirs_welded
        if (in_a := set(a.keys)) == (in_b := set(b.keys)):
            return True
        self.is_by_surface = True
        points, budget = self._points, self._budget
        budget.spend(len(a) + len(b))
        reach = self._b.within(self._tolerance) + _FLOAT_ERROR * self._b.radius
        left = (
            a.among([key not in in_b for key in a.keys]),
            b.among([k not in in_a for k in b.keys]),
        )
        return all(
            is_covered(
                own.triangles(points, budget), other.triangles(points, budget), reach, budget
            )
            for own, other in zip(patches.unmatched(*left, points, reach), (b, a), strict=True)
            if len(own)
        )

    @cached_property
    def _budget(self) -> Budget:
        return Budget(work_for(len(self._ours.polygons) + len(self._theirs.polygons)))

    @cached_property
    def _welded(self) -> Indexes:
        """Which of two vertices at one place is the partner must not matter."""
        return seams_closed(self._b, self._tolerance / 2)

    @cached_property
    def _theirs_welded(self) -> Polygons:
        return self._theirs.polygons.moved(self._welded)

    @cached_property
    def _points(self) -> Floats:
        return np.pad(self._b.points, ((0, 0), (0, 3 - self._b.dimension)))
