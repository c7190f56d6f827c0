"""A set's pieces as they stood at earlier offsets: as they are now, less the events since."""

from congruo.points import batch as batches
from congruo.points.batch import Batch
from congruo.sketch.live import DIMENSIONS, net
from congruo.sketch.piece import Piece
from congruo.sketch.sums import Sums
from congruo_service.sets.log_ranges import Events, LogRange, Refold
from congruo_service.snapshots.net_set import NetSet


async def rewind(net: NetSet, offsets: dict[int, int]) -> None:
    """Takes the set back to these offsets. A partition that they omit had no event yet."""
    name, rows = net.name, net.rows
    at = net.at = {each: offsets.get(each, 0) for each in rows.positions}
    net.pieces = {p: each for p, each in net.pieces.items() if each.first_offset < at[p]}
    newer = {p: each for p, each in net.pieces.items() if each.end > at[p]}
    net.pieces |= await _forgotten_since(net)
    # A clear cannot be taken back, so a piece that has had one since is folded again.
    refolds = [
        Refold(name, p, each.first_offset, at[p], rows.field)
        for p, each in newer.items()
        if each.start >= at[p]
    ]
    rewinds = [_Rewind(name, p, each, at[p]) for p, each in newer.items() if each.start < at[p]]
    histories, ranges = rows.histories_of(name), list[LogRange](refolds)
    for each in rewinds:
        ranges += each.events.ranges(histories.get(each.events.partition))
    await net.replay(ranges, sum(abs(piece.sketch.count) for piece in newer.values()))
    for each in rewinds:
        each.finish()
    net.pieces |= {each.partition: each.piece() for each in refolds}
    net.is_rewound = bool(rewinds)


async def _forgotten_since(net: NetSet) -> dict[int, Piece]:
    """The pieces that had points at the set's `at`, and have since been emptied and dropped.

    Only the log can show them: the events that emptied one lie before the last drop's offset.
    """
    name, rows, at = net.name, net.rows, net.at
    since = [
        Events(name, each, (at[each], rows.forgotten[each]), [2], lambda _: None)
        for each in at.keys() - net.pieces.keys()
        if 0 < at[each] < rows.forgotten.get(each, 0)
    ]
    await net.replay([it for each in since for it in each.ranges()])
    touched = (each.partition for each in since if each.records)
    refolds = [Refold(name, each, None, at[each], rows.field) for each in touched]
    await net.replay(refolds)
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
