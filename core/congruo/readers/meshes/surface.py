"""A mesh whose faces are wanted, so that its distinct vertices are numbered in memory."""

from collections.abc import Collection, Iterable, Iterator, Sequence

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
    used: Iterable[int] | None = None,
    step: float | None = None,
) -> Iterator[Item]:
    """One set, of all the vertices or of those `used`. The faces' corners index `vertices`."""
    numbers: dict[str, int] = {}
    if used is None:
        own: list[int] | dict[int, int] = [numbers.setdefault(k, len(numbers)) for k in vertices]
    else:
        own = {index: numbers.setdefault(vertices[index], len(numbers)) for index in used}
    has_faces = file.keeps_faces and bool(faces)
    if has_faces and len(numbers) > limits.TOLERANCE_POINTS:
        problem = f"faces are compared for at most {limits.TOLERANCE_POINTS:,} vertices; pass "
        raise Fault(None, problem, Argument("points_only", True), code=Code.LIMIT_EXCEEDED)
    yield from distinct.parsed(numbers)
    yield Details(faces.renumbered(own) if has_faces else None, step=step)
