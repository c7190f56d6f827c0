"""Limits the page's share of the interpreter, which it shares with the fold.

It is a token bucket of seconds. Work is charged when it has run, and the next waits out the debt.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import TypeVar

from congruo_service.monitoring import metrics
from congruo_service.runtime.executor import Compute

T = TypeVar("T")

IDLE_SHARE, BUSY_SHARE = 0.4, 0.015
"""Of one core, for each budget: while the fold has little to do, and while it has much."""

_SAVED_SECONDS = 5
"""A budget saves up for so long, so that a person's next click does not wait."""
_BUSY_POINTS_A_SECOND = 20_000
_STAYS_BUSY_SECONDS = 3
_LOOK_SECONDS = 0.25


class Budget(Compute):
    """One thread, whose processor time is charged."""

    def __init__(self) -> None:
        super().__init__(threads=1, urgent=False)
        self._turn = asyncio.Lock()
        self._updated = self._looked = time.monotonic()
        self._credit = IDLE_SHARE * _SAVED_SECONDS
        self._folded, self._busy_until = _folded_points(), 0.0

    async def __call__(self, work: Callable[..., T], *arguments: object) -> T:
        spent = 0.0

        def timed() -> T:
            nonlocal spent
            began = time.thread_time()
            try:
                return work(*arguments)
            finally:
                spent = time.thread_time() - began

        async with self._turn:
            await self._out_of_debt()
            try:
                return await super().__call__(timed)
            finally:
                self.charge(spent)

    async def spend(self, seconds: float) -> None:
        """Waits its turn, for work that runs elsewhere and takes about so long."""
        async with self._turn:
            await self._out_of_debt()
            self.charge(seconds)

    @asynccontextmanager
    async def clocked(self) -> AsyncIterator[None]:
        """For work that runs on other threads too, and so can only be charged by the clock."""
        await self.spend(0)
        began, cpu = time.monotonic(), time.process_time()
        try:
            yield
        finally:
            self.charge(min(time.monotonic() - began, time.process_time() - cpu))

    def charge(self, seconds: float) -> None:
        self._credit -= seconds

    async def _out_of_debt(self) -> None:
        while True:
            now = time.monotonic()
            share = self._share(now)
            earned, self._updated = share * (now - self._updated), now
            self._credit = min(self._credit + earned, share * _SAVED_SECONDS)
            if self._credit >= 0:
                return
            await asyncio.sleep(min(-self._credit / share, _LOOK_SECONDS))

    def _share(self, now: float) -> float:
        if (elapsed := now - self._looked) >= _LOOK_SECONDS:
            folded = _folded_points()
            if folded - self._folded > _BUSY_POINTS_A_SECOND * elapsed:
                self._busy_until = now + _STAYS_BUSY_SECONDS
            self._folded, self._looked = folded, now
        return BUSY_SHARE if now < self._busy_until else IDLE_SHARE


def _folded_points() -> float:
    return sum(sample.value for each in metrics.POINTS.collect() for sample in each.samples)
