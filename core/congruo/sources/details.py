"""What a file says of a set besides its points: what joins them, and how finely they are known."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from congruo.sources.digits import Digits

COARSEST_STEP = 0.001
"""Short numbers may be exact, so no file's step is taken to be larger."""


@dataclass
class Faces:
    """Lists of a set's points, which are numbered from 0 as they are read.

    A mesh's are polygons, or segments. An outline's are lines, and a ring ends where it starts.
    """

    is_outline: bool = False
    corners: "array[int]" = field(default_factory=lambda: array("q"))
    sizes: "array[int]" = field(default_factory=lambda: array("q"))
    """How many of the corners each list has."""

    def __len__(self) -> int:
        return len(self.sizes)

    def add(self, corners: Sequence[int]) -> None:
        self.corners.extend(corners)
        self.sizes.append(len(corners))

    def extend(self, other: "Faces", first: int = 0) -> None:
        """The other's points are numbered from `first` here."""
        self.corners.extend(map(first.__add__, other.corners) if first else other.corners)
        self.sizes.extend(other.sizes)

    def lists(self) -> Iterable[Sequence[int]]:
        start = 0
        for size in self.sizes:
            yield self.corners[start : start + size]
            start += size

    def renumbered(self, numbers: Sequence[int] | dict[int, int]) -> "Faces":
        return Faces(
            self.is_outline, array("q", map(numbers.__getitem__, self.corners)), self.sizes
        )


@dataclass(slots=True)
class Details:
    faces: Faces | None = None
    """None where the file has only points to give, as a table has."""
    digits: Digits | None = None
    step: float | None = None
    """The gap between neighbouring numbers, if the points were computed from those written."""
    is_rounded: bool = False
    """Whether the set is compared within its file's precision when no tolerance is given."""
