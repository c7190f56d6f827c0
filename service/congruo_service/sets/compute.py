"""Threads for work that would hold up the event loop."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from congruo.protocol import interrupt

T = TypeVar("T")


class Compute:
    """The threads let short work overtake long work. They add no speed to Python code."""

    def __init__(self, name: str, threads: int, urgent: bool) -> None:
        self.urgent = urgent
        """Whether a user waits for this work."""
        self._pool = ThreadPoolExecutor(threads, name)

    async def __call__(self, work: Callable[..., T], *arguments: object) -> T:
        """If the caller is cancelled, the work stops at its next `interrupt.check`."""
        loop, abandoned = asyncio.get_running_loop(), threading.Event()
        try:
            return await loop.run_in_executor(
                self._pool, interrupt.run, abandoned, work, *arguments
            )
        finally:
            abandoned.set()

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
