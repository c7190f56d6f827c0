"""Lets many jobs share one call of blocking work, and so its thread and its trips to the broker."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from congruo_service.sets.compute import Compute

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_ITEMS = 200


class Batches(Generic[Item, Outcome]):
    """One batch runs at a time. The items that arrive meanwhile make the next, so none lingers.

    The work gives an outcome or an exception for each item. If it raises, all its callers do.
    """

    def __init__(
        self, compute: Compute, work: Callable[[list[Item]], Sequence[Outcome | Exception]]
    ) -> None:
        self._compute, self._work = compute, work
        self._waiting = deque[tuple[Item, asyncio.Future[Outcome]]]()
        self._serving: asyncio.Task[None] | None = None
        self._callers = 0

    async def __call__(self, item: Item) -> Outcome:
        """Once every caller is cancelled, the work stops at its next `interrupt.check`."""
        outcome: asyncio.Future[Outcome] = asyncio.get_running_loop().create_future()
        self._waiting.append((item, outcome))
        if self._serving is None or self._serving.done():
            self._serving = asyncio.create_task(self._serve())
        self._callers += 1
        try:
            return await outcome
        finally:
            self._callers -= 1
            if not self._callers:
                self._serving.cancel()
                self._serving = None
                self._waiting.clear()

    async def _serve(self) -> None:
        while size := min(len(self._waiting), _MOST_ITEMS):
            taken = (self._waiting.popleft() for _ in range(size))
            if batch := {outcome: item for item, outcome in taken if not outcome.cancelled()}:
                await self._serve_one(batch)

    async def _serve_one(self, batch: dict[asyncio.Future[Outcome], Item]) -> None:
        settled: list[tuple[asyncio.Future[Outcome], Outcome | BaseException]]
        try:
            found = await self._compute(self._work, list(batch.values()))
            settled = list(zip(batch, found, strict=True))
        except asyncio.CancelledError:
            raise
        except BaseException as error:  # Or its callers would wait for ever.
            settled = [(outcome, error) for outcome in batch]
        for outcome, value in settled:
            if outcome.cancelled():
                continue
            if isinstance(value, BaseException):
                outcome.set_exception(value)
            else:
                outcome.set_result(value)
