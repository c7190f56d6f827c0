"""Cancels a long computation. A thread cannot be killed, so the computation polls `check`."""

import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


class Abandoned(Exception):
    """The computation was cancelled. It is not an `Error`, so that no algorithm catches it."""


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
