"""What is a set's point group?"""

from typing import SupportsFloat

from congruo import objects
from congruo.protocol.outcomes import Symmetry
from congruo.questions.asking import one_set_each
from congruo.readers.memory.sources import PointsLike
from congruo.tolerance.symmetry.job import symmetry as point_group

job = point_group


def symmetry(points: PointsLike, *, tolerance: SupportsFloat | str | None = None) -> Symmetry:
    """The set's point group, with the motions that take the set onto itself. Raises `Error`.

    With a `tolerance`, each motion may leave a point that far from its partner, and the answer is
    the largest group among such motions. The set is held in memory.
    """
    options = objects.options(tolerance)
    (point_set,) = one_set_each(options, points=points)
    return objects.symmetry(point_set, options)
