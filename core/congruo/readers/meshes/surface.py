"""A mesh whose faces are wanted, so that its distinct vertices are numbered in memory."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice

from congruo.errors import Argument, Code
from congruo.points import limits
from congruo.points.batch import BATCH_POINTS
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.meshes import distinct
from congruo.readers.meshes.distinct import Vertex
from congruo.readers.parts import Item
from congruo.sources.details import Details, Faces


def keys(file: Opened, vertices: Iterable[Vertex]) -> Iterator[str]:
    """As `distinct.keys`, with a look at the vertices' digits."""
    file.is_rounded = True
    return distinct.keys(
        file, _with_digits(file, iter(vertices)) if file.keeps_details else vertices
    )


def _with_digits(file: Opened, vertices: Iterator[Vertex]) -> Iterator[Vertex]:
    while some := list(islice(vertices, BATCH_POINTS)):
        if not file.digits.float_bytes:
            file.digits.see([numeral for _, numerals in some for numeral in numerals])
        yield from some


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
    remaining = iter(numbers)
    while some := list(islice(remaining, BATCH_POINTS)):
        yield from distinct.batches(some)
    yield Details(faces.renumbered(own) if has_faces else None, step=step)
