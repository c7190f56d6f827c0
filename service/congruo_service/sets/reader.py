"""How a stage gets at a set's points: `open` the set, then `read` it as often as it needs."""

from collections.abc import Sequence

from congruo.algebra.field import Field
from congruo.protocol.passes import Reading
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.live import kept_entries
from congruo.sketch.piece import Piece
from congruo.sketch.sums import Sums
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.queries.set_rows import SetRows, merge
from congruo_service.sets.compute import Compute
from congruo_service.sets.log_ranges import Rebuild, Recount
from congruo_service.sets.replays import Replays
from congruo_service.settings import Settings


class StoredSet(SketchedSet):
    """A set as it stood at some offsets of the points topic. If it is small, `kept` has it all."""

    def __init__(self, name: str, topic: Topic, pieces: dict[int, Piece], field: Field) -> None:
        super().__init__(name, merge(name, pieces, field))
        self.topic, self.pieces = topic, pieces
        self.rejected_events = sum(piece.rejected for piece in pieces.values())

    @property
    def replay_cost(self) -> int:
        spans = (
            piece.end - piece.start
            for piece in self.pieces.values()
            if isinstance(piece.sketch.parts.get(self.dimension), Sums)
        )
        return sum(spans)


class SetReader:
    """Work on an urgent `Compute` overtakes the rest."""

    def __init__(self, settings: Settings, cluster: Cluster, field: Field) -> None:
        self._field = field
        self._replays = Replays(cluster, settings.job_wait_seconds)

    async def run(self) -> None:
        await self._replays.run()

    async def open(
        self, name: str, rows: SetRows, compute: Compute, at: dict[int, int] | None = None
    ) -> StoredSet:
        """The set as of the rows, or of earlier offsets. Raises the set's error, if it has one."""
        at = rows.positions if at is None else at
        stored = rows.pieces(name, self._field)
        pieces = {each: piece for each, piece in stored.items() if piece.first_offset < at[each]}
        rebuilds = [
            Rebuild(name, partition, piece, at[partition], self._field)
            for partition, piece in pieces.items()
            if piece.end > at[partition]
        ]
        if rebuilds:
            points = sum(abs(piece.sketch.count) for piece in pieces.values())
            await self._replays.read(rows.topic, rebuilds, points, compute.urgent)
            pieces |= {rebuild.partition: rebuild.piece() for rebuild in rebuilds}
        return StoredSet(name, rows.topic, pieces, self._field)

    async def read(self, readings: Sequence[Reading], compute: Compute) -> None:
        """One pass: shows each tally every point of its set, with deletes as negative weights."""
        topics = [each.topic for each, _ in readings if isinstance(each, StoredSet)]
        recounts = await compute(_serve_kept_pieces, readings)
        points = sum(reading.sketched.count for reading in readings)
        await self._replays.read(topics[0], recounts, points, compute.urgent)
        for recount in recounts:
            recount.check_complete()

    async def save(self, name: str, rows: SetRows, compute: Compute) -> None:
        """Called before a set's signature or tombstone is published. The log holds every set."""


def _serve_kept_pieces(readings: Sequence[Reading]) -> list[Recount]:
    """Shows the tallies the pieces that still have their points, and returns the others."""
    recounts = []
    for stored, tally in readings:
        if not isinstance(stored, StoredSet):
            raise TypeError("this reads only the sets that `open` gave")
        for partition, piece in stored.pieces.items():
            part = piece.sketch.parts[stored.dimension]
            if isinstance(part, Sums):
                recounts.append(Recount(stored.name, partition, piece, stored.dimension, tally))
            elif part:
                tally.absorb(kept_entries(part))
    return recounts
