"""Reads sets for the tables' threads. The work runs on the event loop, and they get futures."""

import asyncio
import logging
from collections.abc import Coroutine, Iterable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from congruo import Code, Error
from congruo.errors import quote
from congruo.protocol.passes import Reading
from congruo.tolerance.net_points import NetPoints, PointArray
from congruo_service.context import Context
from congruo_service.near.moves import Bucket, Move
from congruo_service.queries.fetch_pieces import PieceFetcher
from congruo_service.queries.set_rows import SetRows
from congruo_service.sets.compute import Compute
from congruo_service.sets.reader import StoredSet

log = logging.getLogger(__name__)

T = TypeVar("T")

NOT_THE_SETS_FAULT = (Code.UNAVAILABLE, Code.INCOMPATIBLE_STATE)

_RETRY_SECONDS = 0.5
_FEW_POINTS = 1000
_QUICK_SECONDS = 3


class Loaded(NamedTuple):
    points: PointArray
    at: dict[int, int]


class Loader:
    """Made on the event loop. Its futures wait out `unavailable`, until they are cancelled."""

    def __init__(self, context: Context, compute: Compute) -> None:
        self.fetcher = PieceFetcher(context.cluster, context.router, urgent=False)
        self.sets, self._compute = context.sets, compute
        self._loop = asyncio.get_running_loop()

    def start(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def facts(self, name: str) -> Future[dict[str, Any]]:
        """What a move says of a set that has no signature: its bucket, or why it has none."""
        return self.start(self._facts(name))

    def points(self, move: Move) -> Future[Loaded | None]:
        """The set now or, if it has left the move's bucket, as of the move.

        None if the log no longer has that. A later move is then on its way.
        """
        return self.start(self._points(move))

    async def quickly(
        self, buckets: Mapping[Bucket, Iterable[str]], rows: SetRows
    ) -> dict[str, PointArray]:
        """Those sets that are still in their buckets, and give their points soon with no fault."""
        found: dict[str, PointArray] = {}

        async def read(name: str, bucket: Bucket) -> None:
            if loaded := await self._load(name, bucket, rows, rows.positions):
                found[name] = loaded.points

        reads = (read(name, bucket) for bucket, names in buckets.items() for name in names)
        with suppress(TimeoutError):
            async with asyncio.timeout(_QUICK_SECONDS):
                await asyncio.gather(*reads, return_exceptions=True)
        return found

    async def _facts(self, name: str) -> dict[str, Any]:
        while True:
            at: dict[int, int] = {}
            try:
                rows = await self.fetcher.rows([name])
                at = rows.positions
                stored = await self.sets.open(name, rows, self._compute)
            except Error as error:
                if error.code not in NOT_THE_SETS_FAULT:
                    return {"reason": error.code, "message": error.message, "at": at}
                await self._wait_out(name, error)
            except Exception:
                log.exception("set %s could not be opened", quote(name))
                return {"reason": Code.INTERNAL, "at": at}
            else:
                bucket = _bucket(stored)
                return {"bucket": bucket, "reason": "" if bucket else "empty", "at": at}

    async def _points(self, move: Move) -> Loaded | None:
        while True:
            try:
                return await self._points_once(move)
            except Error as error:
                await self._wait_out(move.set, error)

    async def _points_once(self, move: Move) -> Loaded | None:
        name = move.set
        rows = await self.fetcher.rows([name])
        earlier = {each: min(move.at.get(each, 0), end) for each, end in rows.positions.items()}
        try:
            if loaded := await self._load(name, move.bucket, rows, rows.positions):
                return loaded
        except Error as error:
            if error.code in NOT_THE_SETS_FAULT or earlier == rows.positions:
                raise
        # A set that never rests would otherwise never get a class.
        try:
            return await self._load(name, move.bucket, rows, earlier)
        except Error as error:
            if error.code != Code.HISTORY_TRUNCATED:
                raise
        return None

    async def _load(
        self, name: str, bucket: Bucket | None, rows: SetRows, at: dict[int, int]
    ) -> Loaded | None:
        """None unless the set was in that bucket at these offsets."""
        stored = await self.sets.open(name, rows, self._compute, at)
        return Loaded(await self._read(stored), at) if _bucket(stored) == bucket else None

    async def _read(self, stored: StoredSet) -> PointArray:
        net = NetPoints(stored.name, stored.dimension)
        if stored.kept is not None:
            net.absorb(stored.kept)
        else:
            await self.sets.read([Reading(stored, net)], self._compute)
        return net.array() if stored.count <= _FEW_POINTS else await self._compute(net.array)

    async def _wait_out(self, name: str, error: Error) -> None:
        if error.code != Code.UNAVAILABLE:
            raise error
        log.debug("near: set %s must wait: %s", quote(name), error)
        await asyncio.sleep(_RETRY_SECONDS)


def _bucket(stored: StoredSet) -> Bucket | None:
    return Bucket(stored.dimension, stored.count) if stored.dimension else None
