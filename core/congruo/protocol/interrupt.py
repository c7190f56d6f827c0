"""Cancels a long computation. A thread cannot be killed, so the computation polls `check`."""

import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


class Abandoned(Exception):
    """The computation was cancelled. It is not an `Error`, so that no algorithm catches it."""


class Deadline(threading.Event):
    """Counts as set once the thread that made it has had so much of the processor's time."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._at = time.thread_time() + seconds

    def is_set(self) -> bool:
        return time.thread_time() > self._at


def run(abandoned: threading.Event, work: Callable[..., T], *arguments: object) -> T:
    """Calls `work`. Once the event is set, its next call of `check` raises `Abandoned`."""
    token = _abandoned.set(abandoned)
    try:
        return work(*arguments)
    finally:
        _abandoned.reset(token)


def check() -> None:
    """Call this in every iteration of a loop that could run past a job's time limit."""
    if (abandoned := _abandoned.get()) is not None and abandoned.is_set():
        raise Abandoned
