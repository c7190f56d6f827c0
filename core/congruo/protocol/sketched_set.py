"""What an algorithm is given for each set: its name and its live sketch, checked for errors."""

from functools import cached_property

from congruo.errors import Code, Error, overdrawn, quote
from congruo.points.events import Entry
from congruo.points.numbers import spell_point
from congruo.sketch.live import Sketch, kept_entries
from congruo.sketch.sums import Sums


class SketchedSet:
    """Raises if the sketch shows that the events do not add up to a set of one dimension."""

    has_net_passes = False
    """Whether a pass adds up the repeats of a point, so that it shows each point once."""

    def __init__(self, name: str, sketch: Sketch) -> None:
        self.name = name
        self.sketch = sketch
        self.field = sketch.field
        self.count = sketch.count
        dimensions = sketch.dimensions
        if len(dimensions) > 1:
            raise Error(
                Code.MIXED_DIMENSIONS,
                f"set {quote(name)} holds both 2D and 3D points; delete those sent by mistake",
            )
        self.dimension: int = dimensions[0] if dimensions else 0
        """0 for an empty set."""
        part = sketch.parts.get(self.dimension, {})
        self.kept: list[Entry] | None = None if isinstance(part, Sums) else kept_entries(part)
        """Every point, if the sketch still has them all. Then no pass needs a replay."""
        self._check_counts()

    @cached_property
    def sums(self) -> Sums:
        return self.sketch.sums(self.dimension)

    def _check_counts(self) -> None:
        absent = next((point for point, weight, _ in self.kept or () if weight < 0), None)
        if absent is not None or (self.dimension and self.count <= 0):
            what = "a point" if absent is None else spell_point(absent)
            raise overdrawn(self.name, what)


def check_dimensions(names: tuple[str, str], a: int, b: int) -> None:
    """Raises if one set is 2D and the other 3D. An empty set has dimension 0, and suits both."""
    if a and b and a != b:
        raise Error(
            Code.MIXED_DIMENSIONS,
            f"set {quote(names[0])} is {a}D and set {quote(names[1])} is {b}D",
        )
