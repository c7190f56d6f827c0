"""Whether a clear has reached every partition that it had to.

Only timestamps order the records of different partitions, and those come from producers' clocks.
So the copies of a clear are known by their equal timestamps, and two timestamps that differ show an
order only if they are more than `CLOCK_MARGIN_MS` apart.
"""

from collections.abc import Mapping, Sequence

from congruo.sketch import row
from congruo.sketch.piece import Piece

CLOCK_MARGIN_MS = 60_000


def latest_clear(pieces: Mapping[int, Piece]) -> int | None:
    times = (piece.cleared_at for piece in pieces.values() if piece.cleared_at is not None)
    return max(times, default=None)


def missed_clear(pieces: Mapping[int, Piece]) -> list[int]:
    """The partitions that need a copy of the set's latest clear.

    Each lacks one, and either holds points that may be older than that clear, or has had another
    clear that may be newer than some of the set's points.
    """
    if (latest := latest_clear(pieces)) is None:
        return []
    began = {each: _began(piece) for each, piece in pieces.items() if piece.sketch.dimensions}
    lacking = {each: piece for each, piece in pieces.items() if piece.cleared_at != latest}
    older = {each for each in lacking if each in began and _may_precede(began[each], latest)}
    staying = [time for each, time in began.items() if each not in older]
    return [
        each
        for each, piece in lacking.items()
        if each in older or any(_may_precede(time, piece.cleared_at) for time in staying)
    ]


def have_close_clears(rows: Sequence[bytes]) -> bool:
    """Whether clocks may have swapped a set's last two clears. The kernel does not check that."""
    if len(rows) < 2:
        return False
    times = sorted({row.cleared_at(each) for each in rows if row.was_cleared(each)})
    return len(times) > 1 and _may_precede(times[-1], times[-2])


def _began(piece: Piece) -> int:
    """When the piece's points began. They follow its own clear, whatever their timestamps say."""
    return max(time for time in (piece.began_at, piece.cleared_at, -1) if time is not None)


def _may_precede(time: int, clear: int | None) -> bool:
    return clear is not None and time <= clear + CLOCK_MARGIN_MS
