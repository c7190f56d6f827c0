"""Lets a driver end a computation that nobody waits for any more, since no thread can be killed."""

import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


class Abandoned(Exception):
    """Not an `Error`, so that no algorithm can take it for an answer."""


def run(abandoned: threading.Event, work: Callable[..., T], *arguments: object) -> T:
    """Once the event is set, the work's next `check` raises."""
    token = _abandoned.set(abandoned)
    try:
        return work(*arguments)
    finally:
        _abandoned.reset(token)


def check() -> None:
    """For each turn of a loop that can outlast a job's time."""
    if (abandoned := _abandoned.get()) is not None and abandoned.is_set():
        raise Abandoned
