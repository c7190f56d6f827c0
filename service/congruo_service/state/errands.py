"""Work that a table's thread has the event loop do, so that it can go on committing meanwhile."""

import asyncio
from collections import deque
from collections.abc import Coroutine, Iterable, Iterator
from concurrent.futures import Future
from typing import Any, Generic, TypeVar

T = TypeVar("T")
Report = TypeVar("Report")


class Errands(Generic[Report]):
    """An errand may `report` at any time, from any thread. The other methods are the table's."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._running: set[Future[Any]] = set()
        self._reports = deque[Report]()
        self._failure: BaseException | None = None

    @property
    def have_reported(self) -> bool:
        return bool(self._reports)

    def start(self, errand: Coroutine[Any, Any, T]) -> Future[T]:
        running = asyncio.run_coroutine_threadsafe(errand, self._loop)
        self._running.add(running)
        running.add_done_callback(self._ended)
        return running

    def report(self, reports: Iterable[Report]) -> None:
        self._reports.extend(reports)

    def reports(self) -> Iterator[Report]:
        """Those that wait. Raises the failure of any errand, which ends the table's task."""
        if self._failure:
            raise self._failure
        for _ in range(len(self._reports)):
            yield self._reports.popleft()

    def close(self) -> None:
        for running in self._running.copy():
            running.cancel()

    def _ended(self, running: Future[Any]) -> None:
        self._running.discard(running)
        if not running.cancelled() and (failure := running.exception()):
            while isinstance(failure, BaseExceptionGroup):
                failure = failure.exceptions[0]
            self._failure = failure
