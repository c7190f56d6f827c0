"""A read that an outage or a new snapshot has broken off is started again."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from congruo import Code, Error

T = TypeVar("T")

_RETRY_SECONDS = 0.2


async def until_available(attempt: Callable[[], Awaitable[T]], patience: float) -> T:
    """Raises the last `unavailable` once the patience has run out."""
    deadline = time.monotonic() + patience
    while True:
        try:
            return await attempt()
        except Error as error:
            if error.code != Code.UNAVAILABLE or time.monotonic() > deadline:
                raise
        await asyncio.sleep(_RETRY_SECONDS)
