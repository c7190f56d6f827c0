"""Lets many callers share one call, and so its thread and its trips to the broker."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from typing import Generic, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_LULLS = 12


class Batches(Generic[Item, Outcome]):
    """Gathers callers' items into batches, of which `at_once` may run at a time.

    Items that arrive while those run make the next batch. With a `lull`, a batch also waits until
    none has arrived for so many seconds. The work gives an outcome or an exception for each item.
    If it raises, all its callers do.
    """

    def __init__(
        self,
        work: Callable[[list[Item]], Awaitable[Sequence[Outcome | Exception]]],
        most_items: int = 200,
        at_once: int = 1,
        lull: float = 0,
    ) -> None:
        self._work, self._most_items, self._at_once = work, most_items, at_once
        self._lull = lull
        self._waiting = deque[tuple[Item, asyncio.Future[Outcome]]]()
        self._serving: set[asyncio.Task[None]] = set()
        self._callers = 0

    async def __call__(self, item: Item) -> Outcome:
        """Once every caller is cancelled, so is the work."""
        outcome: asyncio.Future[Outcome] = asyncio.get_running_loop().create_future()
        self._waiting.append((item, outcome))
        if len(self._serving) < self._at_once and (len(self._waiting) - 1) % self._most_items == 0:
            self._serving.add(asyncio.create_task(self._serve()))
        self._callers += 1
        try:
            return await outcome
        finally:
            self._callers -= 1
            if not self._callers:
                while self._serving:
                    self._serving.pop().cancel()
                self._waiting.clear()

    async def _serve(self) -> None:
        while self._waiting:
            for _ in range(_MOST_LULLS if self._lull else 0):
                before = len(self._waiting)
                await asyncio.sleep(self._lull)
                if len(self._waiting) == before:
                    break
            size = min(len(self._waiting), self._most_items)
            taken = (self._waiting.popleft() for _ in range(size))
            if batch := {outcome: item for item, outcome in taken if not outcome.cancelled()}:
                await self._serve_one(batch)
        self._serving -= {asyncio.current_task()}

    async def _serve_one(self, batch: dict[asyncio.Future[Outcome], Item]) -> None:
        settled: list[tuple[asyncio.Future[Outcome], Outcome | BaseException]]
        try:
            settled = list(zip(batch, await self._work(list(batch.values())), strict=True))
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
