"""Tries again after `unavailable`, the one error that waiting can cure."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from congruo import Code, Error

T = TypeVar("T")


async def until_available(
    attempt: Callable[[], Awaitable[T]],
    patience: float = math.inf,
    pause: float = 0.2,
    show: Callable[[str], None] = lambda cause: None,
    only: type[Error] = Error,
) -> T:
    """Repeats the attempt for `patience` seconds, and then raises its failure.

    `show` is told why each attempt failed. An error that is not of the type `only` is raised at
    once.
    """
    deadline, caller = time.monotonic() + patience, asyncio.current_task()
    while True:
        try:
            return await attempt()
        except only as error:
            # An attempt that fails while it is being cancelled raises its failure instead.
            is_cancelled = caller is not None and caller.cancelling()
            if error.code != Code.UNAVAILABLE or time.monotonic() > deadline or is_cancelled:
                raise
            show(error.message)
        await asyncio.sleep(pause)
