"""A set's pieces as they stood at earlier offsets: as they are now, less the events since."""

from congruo.points import batch as batches
from congruo.points.batch import Batch
from congruo.sketch.history import History
from congruo.sketch.live import DIMENSIONS, net
from congruo.sketch.piece import Piece
from congruo.sketch.sums import Sums
from congruo_service.queries.set_rows import SetRows
from congruo_service.sets.log_ranges import Events, LogRange, Refold
from congruo_service.sets.replays import Replays
from congruo_service.snapshots.contents import histories_of


async def pieces_at(
    name: str, rows: SetRows, at: dict[int, int], replays: Replays, urgent: bool
) -> tuple[dict[int, Piece], bool]:
    """The pieces, and whether any had events taken out of it.

    Such a piece's heights, and its `saw_labels`, may still cover those events.
    """
    field = rows.field
    pieces = {p: each for p, each in rows.pieces(name).items() if each.first_offset < at[p]}
    newer = {p: each for p, each in pieces.items() if each.end > at[p]}
    pieces |= await _forgotten_since(name, rows, at.keys() - pieces.keys(), at, replays, urgent)
    if not newer:
        return pieces, False
    # A clear cannot be taken back, so a piece that has had one since is folded again.
    refolds = [
        Refold(name, p, each.first_offset, at[p], field)
        for p, each in newer.items()
        if each.start >= at[p]
    ]
    rewinds = [_Rewind(name, p, each, at[p]) for p, each in newer.items() if each.start < at[p]]
    histories, ranges = histories_of(name, rows), list[LogRange](refolds)
    for each in rewinds:
        history = histories.get(each.events.partition, History())
        ranges += each.events.ranges(history, are_counted=False)
    points = sum(abs(piece.sketch.count) for piece in newer.values())
    await replays.read(rows.topic, ranges, points, urgent)
    for each in rewinds:
        each.finish()
    return pieces | {each.partition: each.piece() for each in refolds}, bool(rewinds)


async def _forgotten_since(
    name: str, rows: SetRows, lacking: set[int], at: dict[int, int], replays: Replays, urgent: bool
) -> dict[int, Piece]:
    """The pieces that had points at these offsets, and have since been emptied and dropped.

    Only the log can show them: the events that emptied one lie before the last drop's offset.
    """
    since = [
        Events(name, each, (at[each], rows.forgotten[each]), [2], lambda _: None)
        for each in lacking
        if 0 < at[each] < rows.forgotten.get(each, 0)
    ]
    ranges = [it for each in since for it in each.ranges(History(), are_counted=False)]
    await replays.read(rows.topic, ranges, 0, urgent)
    touched = (each.partition for each in since if each.records)
    refolds = [Refold(name, each, None, at[each], rows.field) for each in touched]
    await replays.read(rows.topic, refolds, 0, urgent)
    return {each.partition: each.piece() for each in refolds if each.has_events}


class _Rewind:
    """Takes the events since an offset out of a piece, in place."""

    def __init__(self, name: str, partition: int, piece: Piece, at: int) -> None:
        self.events = Events(name, partition, (at, piece.end), DIMENSIONS, self._take_out)
        self._piece = piece

    def finish(self) -> None:
        piece, events = self._piece, self.events
        piece.end = events.start
        piece.accepted -= events.records - events.rejected
        piece.rejected -= events.rejected

    def _take_out(self, batch: Batch) -> None:
        sketch, dimension = self._piece.sketch, batches.dimension(batch)
        # Passes see net points, so it does no harm if there were earlier deletes too.
        sketch.saw_deletes &= not batches.has_deletes(batch)
        if isinstance(part := sketch.parts[dimension], Sums):
            since = Sums(sketch.field, dimension)
            since.absorb(batch)
            part.subtract(since)
        else:
            for point, weight, label in batches.entries(batch):
                net(part, (point, -weight, label))
