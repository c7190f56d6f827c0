"""A mesh whose faces are wanted, so that its distinct vertices are numbered in memory."""

from collections.abc import Collection, Iterator, Sequence
from itertools import count

from congruo.errors import Argument, Code
from congruo.points import limits
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.meshes import distinct
from congruo.readers.parts import Item
from congruo.sources.details import Details, Faces


def check_corners(corners: Collection[int], vertices: int) -> None:
    if corners and not 0 <= min(corners) <= max(corners) < vertices:
        raise Fault(None, "a face has a corner that is not among the vertices")


def items(
    file: Opened,
    vertices: Sequence[str],
    faces: Faces,
    used: Sequence[int] | None = None,
    step: float | None = None,
) -> Iterator[Item]:
    """One set, of all the vertices or of those `used`. The faces' corners index `vertices`."""
    kept = range(len(vertices)) if used is None else used
    numbers = dict.fromkeys(map(vertices.__getitem__, kept))
    has_faces = file.keeps_faces and bool(faces)
    if has_faces and len(numbers) > limits.TOLERANCE_POINTS:
        problem = f"faces are compared for at most {limits.TOLERANCE_POINTS:,} vertices; pass "
        raise Fault(None, problem, Argument("points_only", True), code=Code.LIMIT_EXCEEDED)
    yield from distinct.parsed(numbers)
    if has_faces and (used is not None or len(numbers) < len(vertices)):
        places = dict(zip(numbers, count()))
        faces = faces.renumbered({index: places[vertices[index]] for index in kept})
    yield Details(faces if has_faces else None, step=step)
