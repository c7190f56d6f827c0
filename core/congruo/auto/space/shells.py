"""A shell is the points that share a rank (see `ranks`). The lowest shell rotates with the set.

Under deletes a minimum cannot be streamed. But a point's level, the length of its rank in bits, is
known when it arrives, and each level holds half as many shells as the one above. So the lowest
level that is not empty holds only a few, and its recovery table can be read.
"""

from collections import defaultdict
from collections.abc import Iterator

from congruo import native
from congruo.auto.space.ranks import Ranks, centred
from congruo.auto.space.recovery import DeficitError, RecoveryTable
from congruo.auto.space.vectors import ZERO, Vector, cross
from congruo.errors import Code, Error, overdrawn, quote
from congruo.points.batch import Batch, entries, packed
from congruo.points.events import Entry
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet

MOST_SHELL_POINTS = 1024

_TABLE_WIDTHS = (128, 1024, 4096)


def lowest_shell(
    point_set: SketchedSet, ranks: Ranks, axis: Vector | None
) -> Algorithm[list[Vector]]:
    """The lowest shell of the points off the axis, or else off the centroid. Empty if none are.

    A table that cannot be read is filled again, larger. Taking another level instead would make
    the choice depend on where the set sits.
    """
    level = None
    for width in _TABLE_WIDTHS:
        sieve = Sieve(ranks, axis, width, level)
        yield [Reading(point_set, sieve)]
        if (lowest := next(sieve.tables(), None)) is None:
            return []
        level, table = lowest
        try:
            items = table.drain()
        except DeficitError:
            raise overdrawn(point_set.name) from None
        if items is not None:
            ranked = [(ranks.of(item[:3], item[3]), item[:3]) for item in items]
            least, _ = min(ranked)
            shell = sorted({u for rank, u in ranked if rank == least})
            if len(shell) <= MOST_SHELL_POINTS:
                return shell
            break
    raise Error(
        Code.LIMIT_EXCEEDED,
        f"set {quote(point_set.name)} has more than {MOST_SHELL_POINTS:,} points that its moments "
        "cannot tell apart, which is too many to choose a frame from; label some of them",
    )


class Sieve:
    """A pass that fills a recovery table for each level, or for one level only."""

    def __init__(self, ranks: Ranks, axis: Vector | None, width: int, only: int | None) -> None:
        field = ranks.field
        self._ranks = ranks
        self._axis = axis
        self._only = only
        self._tables = defaultdict[int, RecoveryTable](lambda: RecoveryTable(field, width))
        self._native = None
        if native.enabled and field.is_base:
            self._native = native.kernel.Sieve(
                field.kernel, ranks.centroid, ranks.quartic, axis, width, only
            )

    def absorb(self, batch: Batch) -> None:
        for part in packed(batch) if self._native else [batch]:
            if self._native and not isinstance(part, list):
                self._native.absorb(part)
            else:
                self._add(entries(part))

    def tables(self) -> Iterator[tuple[int, RecoveryTable]]:
        """Ends the pass. The levels that are not empty, from the lowest."""
        for level in sorted({*self._tables, *(self._native.levels() if self._native else ())}):
            table = self._tables[level]
            for place, sums in self._native.cells(level) if self._native else ():
                table.add_to_cell(place, [int.from_bytes(s, "little", signed=True) for s in sums])
            if table.cells:
                yield level, table

    def _add(self, points: list[Entry]) -> None:
        ranks, axis, field = self._ranks, self._axis, self._ranks.field
        for u, weight, label in centred(field, ranks.centroid, points):
            if (u if axis is None else cross(u, axis, field.prime)) != ZERO:
                label_hash = field.label_hash(label)
                level = ranks.of(u, label_hash).bit_length()
                if self._only in (None, level):
                    self._tables[level].add((*u, label_hash), weight)
