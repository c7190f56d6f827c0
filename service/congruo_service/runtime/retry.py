"""Tries again after `unavailable`, the one error that waiting can cure."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from congruo import Code, Error

T = TypeVar("T")


class NotYet(Error):
    """What was asked for is under way. Give it as `only`, to wait for that and for nothing else."""

    def __init__(self, message: str) -> None:
        super().__init__(Code.UNAVAILABLE, message)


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


def block_until_available(
    attempt: Callable[[], T], patience: float, pause: float = 0.05, only: type[Error] = Error
) -> T:
    """The same, without an event loop. One attempt is made after `patience` has run out."""
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline:
        try:
            return attempt()
        except only as error:
            if error.code != Code.UNAVAILABLE:
                raise
        time.sleep(pause)
    return attempt()
