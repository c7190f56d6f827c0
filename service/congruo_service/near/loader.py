"""Reads sets for the table's thread. The work runs on the event loop, and it gets futures."""

import asyncio
from collections.abc import Coroutine
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple, TypeVar

from congruo import Code, Error
from congruo.protocol.passes import Reading
from congruo.tolerance.net_points import NetPoints, PointArray
from congruo_service.classes.moves import Move
from congruo_service.context import Context
from congruo_service.runtime.retry import until_available

T = TypeVar("T")

NOT_THE_SETS_FAULT = (Code.UNAVAILABLE, Code.INCOMPATIBLE_STATE)


class Loaded(NamedTuple):
    points: PointArray
    at: dict[int, int]


class Loader:
    """Its futures wait out `unavailable`, until they are cancelled."""

    def __init__(self, context: Context) -> None:
        self._sets, self._compute, self._loop = context.sets, context.executor.slow, context.loop

    def start(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def points(self, move: Move) -> Future[Loaded | None]:
        """The set now or, if it has left the move's bucket, as of the move.

        None if the log no longer has that. A later move is then on its way.
        """
        return self.start(until_available(partial(self._points, move)))

    async def _points(self, move: Move) -> Loaded | None:
        try:
            if loaded := await self._load(move, None):
                return loaded
        except Error as error:
            if error.code in NOT_THE_SETS_FAULT:
                raise
        # A set that never rests would otherwise never get a class.
        try:
            return await self._load(move, move.at)
        except Error as error:
            if error.code != Code.HISTORY_TRUNCATED:
                raise
        return None

    async def _load(self, move: Move, at: dict[int, int] | None) -> Loaded | None:
        """None unless the set was in the move's bucket at these offsets."""
        (stored,) = await self._sets.open([move.set], self._compute, at)
        if (stored.dimension, stored.count) != move.bucket:
            return None
        net = NetPoints(stored.name, stored.dimension)
        await self._sets.read([Reading(stored, net)], self._compute)
        return Loaded(await self._compute(net.array), stored.at)
