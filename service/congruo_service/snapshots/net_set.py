"""A set's net points, even if the set has an error: a negative count, or both 2D and 3D points."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

from congruo.points.batch import Batch
from congruo.points.numbers import Point
from congruo.protocol.passes import Tally
from congruo.sketch.live import kept_entries
from congruo.sketch.piece import Piece
from congruo.sketch.sums import Sums
from congruo_schemas.snapshots import Manifest
from congruo_service.queries.set_rows import SetRows
from congruo_service.runtime.executor import Compute
from congruo_service.snapshots.chunks import Damaged
from congruo_service.snapshots.contents import Contents
from congruo_service.snapshots.rewind import pieces_at
from congruo_service.snapshots.snapshots import Snapshots, Superseded


class NetSet(NamedTuple):
    snapshots: Snapshots
    name: str
    rows: SetRows
    pieces: dict[int, Piece]
    manifest: Manifest | None = None
    contents: Contents | None = None

    @classmethod
    async def open(
        cls, snapshots: Snapshots, name: str, rows: SetRows, at: dict[int, int], compute: Compute
    ) -> Self:
        """Sets that are opened together share their scans of the log."""
        pieces, _ = await pieces_at(name, rows, at, snapshots.replays, compute.urgent)
        if not any(piece.is_outgrown for piece in pieces.values()):
            return cls(snapshots, name, rows, pieces)
        manifest = await snapshots.manifest(name, rows, compute)
        contents = await snapshots.contents(name, rows, pieces, at, manifest, compute)
        return cls(snapshots, name, rows, pieces, manifest, contents)

    async def show(self, tally: Tally, compute: Compute) -> None:
        """The points are checked at their end, so if this raises, discard what the tally saw."""
        batches = self.contents.batches() if self.contents else kept_points(self.pieces)
        try:
            await compute(absorb_all, batches, tally)
        except Damaged as damage:
            await self.snapshots.repair(self.name, self.rows, self.manifest, damage, compute)
            raise Superseded(self.name) from None


def kept_points(pieces: Mapping[int, Piece]) -> list[Batch]:
    """For pieces that have all their points. Merging their sketches could outgrow them."""
    net: dict[int, Counter[tuple[Point, str | None]]] = defaultdict(Counter)
    for piece in pieces.values():
        for dimension, part in piece.sketch.parts.items():
            assert not isinstance(part, Sums)
            net[dimension].update(part)
    found = ([entry for entry in kept_entries(each) if entry[1]] for each in net.values())
    return [entries for entries in found if entries]


def absorb_all(batches: Iterable[Batch], tally: Tally) -> None:
    for batch in batches:
        tally.absorb(batch)
