"""The lines of an export: a set's events, the line that describes it, and its near class."""

import asyncio
import io
from collections.abc import Iterable
from typing import IO

from aiohttp import web

from congruo import Error
from congruo.algebra.field import Field
from congruo.errors import overdrawn
from congruo.points import batch as batches
from congruo.points.batch import Batch
from congruo.points.numbers import Point, spell_point
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.piece import Piece
from congruo_schemas.backup import ClassPart, SavedSet
from congruo_schemas.near import NearMember
from congruo_schemas.results import Problem
from congruo_service.client import encoding
from congruo_service.queries import fetch_near
from congruo_service.queries.near_placement import bucket_tag, checked_tag
from congruo_service.queries.router import Router
from congruo_service.queries.set_rows import SetRows, merge
from congruo_service.snapshots.net_set import show_kept

_PART_BYTES = 128 * 1024


class SetEvents:
    """A tally that writes one set's points to a file."""

    def __init__(self, name: str, file: IO[bytes]) -> None:
        self.file, self.saved, self.tag = file, SavedSet(set=name), ""
        self._negative: Point | None = None

    def absorb(self, batch: Batch) -> None:
        self._negative = self._negative or batches.negative_point(batch)
        events = encoding.events(batches.entries(batch), as_text=True)
        self.file.write(b"".join(event + b"\n" for event in events))

    def describe(self, pieces: dict[int, Piece], field: Field, error: Error | None = None) -> None:
        name = self.saved.set
        try:
            whole = SketchedSet(name, merge(name, pieces, field))
            if self._negative:
                raise overdrawn(name, spell_point(self._negative))
            self.tag = bucket_tag(whole.dimension, whole.count)
        except Error as own:
            error = error or own
        self.saved = SavedSet(
            set=name,
            count=sum(piece.sketch.count for piece in pieces.values()),
            rejected_events=sum(piece.rejected for piece in pieces.values()),
            error=error and Problem(code=error.code, message=error.message),
        )

    @property
    def is_blank(self) -> bool:
        """Whether to leave it out: it has been emptied, or did not exist yet at the moment."""
        saved = self.saved
        return saved.is_whole and not (self.file.tell() or saved.rejected_events or saved.at)


def from_rows_alone(rows: SetRows, names: Iterable[str]) -> dict[str, SetEvents]:
    found = {name: SetEvents(name, io.BytesIO()) for name in names}
    for name, events in found.items():
        show_kept(pieces := rows.pieces(name), rows.field, events)
        events.describe(pieces, rows.field)
    return found


class Lines:
    """Writes sets to the response. Members of one near class should come one after another."""

    def __init__(self, router: Router, response: web.StreamResponse) -> None:
        self._router, self._response = router, response
        self._last_class: str | None = None
        self._unsent = bytearray()

    async def flush(self) -> None:
        await self._response.write(bytes(self._unsent))

    async def write(self, events: SetEvents, member: NearMember | None) -> None:
        if events.is_blank:
            return
        saved = events.saved
        # A set that has changed since may be in a class of another count by now.
        fits = member and not saved.error and checked_tag(member.near_class) == events.tag
        if member and fits and await self._write_class(member):
            saved = saved.model_copy(update={"near_class": member.near_class})
        await self._send(saved.to_bytes() + b"\n")
        events.file.seek(0)
        while data := events.file.read(_PART_BYTES):
            await self._send(data)

    async def _write_class(self, member: NearMember) -> bool:
        """Writes the class, unless it was the last one written. Returns whether it still exists."""
        name = member.near_class
        if name != self._last_class:
            if (packed := await fetch_near.representative(self._router, name)) is None:
                return False
            for part, start in enumerate(range(0, len(packed), _PART_BYTES)):
                own = packed[start : start + _PART_BYTES]
                line = ClassPart(near_class=name, founder=member.founder, part=part, packed=own)
                await self._send(line.to_bytes() + b"\n")
            self._last_class = name
        return True

    async def _send(self, data: bytes) -> None:
        self._unsent += data
        if len(self._unsent) >= _PART_BYTES:
            whole = self._unsent.rfind(b"\n") + 1
            await self._response.write(bytes(self._unsent[:whole]))
            del self._unsent[:whole]
            # Neither a write nor a query to this worker need let other tasks run.
            await asyncio.sleep(0)
