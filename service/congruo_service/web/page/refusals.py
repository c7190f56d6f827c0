"""Why a set's latest event was rejected. A row only counts those, so the event is read again."""

from functools import partial

from congruo import Error
from congruo.points.events import parse_event
from congruo_service.kafka.names import SET_ASIDE_HEADER
from congruo_service.kafka.scan import has_header
from congruo_service.queries.set_rows import SetRows
from congruo_service.sets.log_ranges import KeyRecords, LogRange
from congruo_service.web.page.cache import Cache
from congruo_service.web.page.shapes import PATIENCE_SECONDS, Shapes, version


class _LastEvent(LogRange):
    reason = ""

    def receive(self, found: KeyRecords) -> None:
        if has_header(record := found.records[-1], SET_ASIDE_HEADER):
            self.reason = "a bridge could not read its row; its dead letter says why"
            return
        try:
            parse_event(record.value())
        except Error as error:
            self.reason = error.message


class Refusals:
    def __init__(self, shapes: Shapes) -> None:
        self._shapes = shapes
        self._reasons = Cache[str](32, 1)

    async def latest(self, name: str, rows: SetRows) -> str | None:
        """Why the last event was rejected. None if it was accepted, or cannot be read now."""
        make = partial(self._read, name, rows.of(name))
        found = await self._reasons.get(name, make, PATIENCE_SECONDS, version(rows, name))
        return found.current.value or None

    async def _read(self, name: str, rows: SetRows) -> str:
        net = await self._shapes.context.sets.read(name, rows)
        lasts = [
            _LastEvent(name, partition, piece.end - 1, piece.end)
            for partition, piece in net.pieces.items()
            if piece.rejected
        ]
        async with self._shapes.drawing.clocked():
            await net.replay(lasts)
        return next((each.reason for each in lasts if each.reason), "")
