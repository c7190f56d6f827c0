"""The live sketch of a set: its points while they are few, and their sums from then on.

2D and 3D points are kept apart, so that deleting one sent by mistake heals the set.
"""

from typing import TypeAlias

from congruo.algebra.field import Field
from congruo.errors import Code, Error
from congruo.points import batch as batches
from congruo.points import limits
from congruo.points.batch import Batch
from congruo.points.events import Entry
from congruo.points.numbers import Point
from congruo.sketch.sums import Sums

Kept: TypeAlias = dict[tuple[Point, str | None], int]
"""Each distinct point's net weight, never 0. It may be negative in one partition of a set."""

DIMENSIONS = (2, 3)


def kept_entries(kept: Kept) -> list[Entry]:
    return [(point, weight, label) for (point, label), weight in kept.items()]


def net(kept: Kept, entry: Entry) -> None:
    point, weight, label = entry
    if total := kept.get((point, label), 0) + weight:
        kept[point, label] = total
    else:
        del kept[point, label]


class Sketch:
    __slots__ = ("field", "parts", "saw_deletes", "saw_labels")

    def __init__(self, field: Field) -> None:
        self.field = field
        self.parts: dict[int, Kept | Sums] = {dimension: {} for dimension in DIMENSIONS}
        self.saw_deletes = False
        self.saw_labels = False

    @property
    def dimensions(self) -> list[int]:
        """The dimensions in which inserts and deletes do not cancel."""
        return [
            dimension
            for dimension, part in self.parts.items()
            if (not part.is_empty if isinstance(part, Sums) else part)
        ]

    @property
    def count(self) -> int:
        return sum(
            part.count if isinstance(part, Sums) else sum(part.values())
            for part in self.parts.values()
        )

    @property
    def may_hide_a_delete(self) -> bool:
        """Sums cannot show that one point has a negative count, even where they come to nothing."""
        return self.saw_deletes and any(isinstance(part, Sums) for part in self.parts.values())

    def absorb(self, batch: Batch) -> None:
        if not len(batch):
            return
        if isinstance(batch, list):
            self.saw_deletes |= any(weight < 0 for _, weight, _ in batch)
            self.saw_labels |= any(label is not None for _, _, label in batch)
        else:
            self.saw_deletes |= batch.has_deletes
            self.saw_labels |= batch.has_labels
        dimension = batches.dimension(batch)
        part = self.parts[dimension]
        if isinstance(part, Sums):
            part.absorb(batch)
            return
        # Without deletes the order cannot matter, so a long block need not become entries.
        arriving = (
            batches.entries(batch)
            if isinstance(batch, list) or self.saw_deletes
            else batch.netted()
        )
        if arriving is None:
            self.parts[dimension] = sums = self.sums(dimension)
            sums.absorb(batch)
            return
        for index, entry in enumerate(arriving):
            net(part, entry)
            if len(part) > limits.KEPT_POINTS:
                self.parts[dimension] = sums = self.sums(dimension)
                sums.absorb(arriving[index + 1 :])
                return

    def sums(self, dimension: int) -> Sums:
        """The sums of one dimension, worked out from the points if those are still kept."""
        part = self.parts[dimension]
        if isinstance(part, Sums):
            return part
        sums = Sums(self.field, dimension)
        sums.absorb(kept_entries(part))
        return sums

    def merge(self, other: "Sketch") -> None:
        """Add another sketch's points. Kept points stay kept, however many they come to."""
        if (other.field.prime, other.field.key) != (self.field.prime, self.field.key):
            raise Error(Code.INCOMPATIBLE_STATE, "sketches made under two seeds cannot be merged")
        self.saw_deletes |= other.saw_deletes
        self.saw_labels |= other.saw_labels
        for dimension, theirs in other.parts.items():
            ours = self.parts[dimension]
            if isinstance(ours, Sums) or isinstance(theirs, Sums):
                self.parts[dimension] = sums = self.sums(dimension)
                sums.merge(other.sums(dimension))
            else:
                for entry in kept_entries(theirs):
                    net(ours, entry)
