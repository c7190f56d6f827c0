"""A bounded cache whose values are made in the background, once for all who ask.

A reply never waits long for a value. It shows what there is, and the browser asks again.
"""

import asyncio
import logging
import math
import time
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass
from typing import Generic, TypeVar

from congruo import Code, Error

log = logging.getLogger(__name__)

T = TypeVar("T")

_MAKING_SECONDS = 120
_PASSING = (Code.UNAVAILABLE, Code.UNKNOWN_SET)
_PASSING_ERROR_SECONDS, _OTHER_ERROR_SECONDS = 1, 60


@dataclass(frozen=True)
class Cached(Generic[T]):
    """With neither a value nor an error, it is still being made."""

    value: T | None = None
    error: Error | None = None
    is_outdated: bool = False
    """Whether it was made for another version than the one asked for."""

    @property
    def current(self) -> "Cached[T]":
        return Cached() if self.is_outdated else self


@dataclass
class _Slot(Generic[T]):
    value: T | None = None
    error: Error | None = None
    version: Hashable = None
    expires: float = -math.inf
    making: asyncio.Task[None] | None = None


class Cache(Generic[T]):
    def __init__(
        self, most: int, at_once: int, lifetime: Callable[[T], float] = lambda _: math.inf
    ) -> None:
        self._most, self._lifetime = most, lifetime
        self._slots: OrderedDict[Hashable, _Slot[T]] = OrderedDict()
        self._makers = asyncio.Semaphore(at_once)

    async def get(
        self,
        key: Hashable,
        make: Callable[[], Awaitable[T]],
        patience: float,
        version: Hashable = None,
    ) -> Cached[T]:
        """Until a value has been made again, the last one stands in for it."""
        slot = self._slots.setdefault(key, _Slot())
        self._slots.move_to_end(key)
        if len(self._slots) > self._most and (task := self._slots.popitem(last=False)[1].making):
            task.cancel()
        if slot.version != version or time.monotonic() >= slot.expires:
            if slot.making is None:
                slot.making = asyncio.create_task(self._make(slot, make, version))
            await asyncio.wait([slot.making], timeout=patience)
        if slot.version != version:
            return Cached(slot.value, is_outdated=True)
        return Cached(slot.value, slot.error)

    async def _make(
        self, slot: _Slot[T], make: Callable[[], Awaitable[T]], version: Hashable
    ) -> None:
        value, error = None, None
        try:
            async with self._makers, asyncio.timeout(_MAKING_SECONDS):
                value = await make()
        except Error as failure:
            # A copy, since its traceback would keep all that the attempt had read.
            error = Error(failure.code, *failure.parts)
        except TimeoutError:
            error = Error(Code.UNAVAILABLE, "the worker is too busy for this now")
        except Exception:
            log.exception("a part of the page failed")
            error = Error(Code.INTERNAL, "this part of the page failed; the worker's log says why")
        finally:
            slot.making = None
        if value is not None:
            seconds = self._lifetime(value)
        else:
            is_passing = error is not None and error.code in _PASSING
            seconds = _PASSING_ERROR_SECONDS if is_passing else _OTHER_ERROR_SECONDS
        slot.value, slot.error, slot.version = value, error, version
        slot.expires = time.monotonic() + seconds
