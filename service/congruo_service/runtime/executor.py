"""Threads for work that would hold up the event loop.

A worker has one pool. Each priority may occupy only so many of its threads, so long work never
makes short work wait for one, and background work never makes a request wait.
"""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

from congruo.protocol import interrupt

T = TypeVar("T")

POOL = ThreadPoolExecutor(64, "executor")
"""It starts threads as they are needed. There is room for every share, and for calls to Kafka."""


class Compute:
    """A share of the pool. Its threads let one job overtake another, though they add no speed."""

    def __init__(self, threads: int, urgent: bool) -> None:
        self.urgent = urgent
        """Whether a user waits for this work."""
        self._free = asyncio.Semaphore(threads)

    async def __call__(self, work: Callable[..., T], *arguments: object) -> T:
        """If the caller is cancelled, the work stops at its next `interrupt.check`."""
        await self._free.acquire()
        abandoned = threading.Event()
        running = asyncio.wrap_future(POOL.submit(interrupt.run, abandoned, work, *arguments))
        running.add_done_callback(self._release)
        try:
            return await asyncio.shield(running)
        finally:
            abandoned.set()

    def _release(self, ended: asyncio.Future[T]) -> None:
        # Nobody else will look at the failure of work that was abandoned.
        ended.exception()
        self._free.release()


@dataclass(frozen=True)
class Executor:
    urgent: Compute = field(default_factory=lambda: Compute(16, urgent=True))
    """For requests and HTTP routes."""
    quick: Compute = field(default_factory=lambda: Compute(4, urgent=False))
    """For background work that takes a moment."""
    slow: Compute = field(default_factory=lambda: Compute(6, urgent=False))
    """For background work that grows with the size of a set."""
