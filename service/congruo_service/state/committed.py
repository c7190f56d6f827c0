"""Shows a table's committed rows to queries, which run on another thread.

Rows and positions change together under one lock, so a query sees exactly the input up to those
positions. That holds even on a worker that has lost its partitions and not yet heard.
"""

import asyncio
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import NamedTuple

from congruo import Code, Error
from congruo_service.state.replica import Replica
from congruo_service.state.store import Store

_WAIT_SECONDS = 2


class View(NamedTuple):
    store: Store
    input_topic_id: str
    positions: dict[int, int]
    """For each partition owned, the offset before which all input is in the rows."""


class CommittedRows:
    def __init__(self) -> None:
        self.replica: Replica | None = None
        """The whole local copy, with the partitions that are not shown. Tasks set it."""
        self.failure: str | None = None
        """Why the last task failed, until another has shown that it can work."""
        self._lock = threading.Lock()
        self._topic_id = ""
        self._positions: dict[int, int] = {}
        self._store: Store | None = None
        self._why_closed = "it is starting"
        self._waiting: dict[Callable[[], object], tuple[Mapping[int, int], bool]] = {}

    @property
    def positions(self) -> dict[int, int]:
        with self._lock:
            return self._positions

    def owned(self) -> Collection[int]:
        return self.positions

    def open(self, topic_id: str, positions: Mapping[int, int], store: Store) -> None:
        with self.advancing(positions):
            self._topic_id, self._store = topic_id, store

    def close(self, why: str) -> None:
        with self.advancing({}):
            self._store, self._why_closed = None, why

    @contextmanager
    def advancing(self, positions: Mapping[int, int]) -> Iterator[None]:
        """Queries are held off while the rows are written, and then see these positions."""
        with self._lock:
            # If the write fails, rows and positions may disagree, so none is shown.
            self._positions = {}
            yield
            self._positions = dict(positions)
            for wake in self._waiting.copy():
                wake()

    def would_answer(self, positions: Mapping[int, int]) -> bool:
        """Whether a commit at these positions is all that some urgent query waits for."""
        waits = self._waiting.copy().values()
        return any(urgent and not short_of(wanted, positions) for wanted, urgent in waits)

    @contextmanager
    def reading(self, partitions: Collection[int] = ()) -> Iterator[View]:
        """Holds up the next commit, so be quick.

        Raises `unavailable` while the table restores, or if it lacks one of the partitions.
        """
        with self._lock:
            if self._store is None:
                raise Error(Code.UNAVAILABLE, self._why_closed)
            if others := set(partitions) - self._positions.keys():
                raise Error(Code.UNAVAILABLE, f"it does not own partition {min(others)}")
            yield View(self._store, self._topic_id, self._positions)

    async def wait_for(self, wanted: Mapping[int, int], urgent: bool) -> None:
        """Gives the table a moment to commit up to these offsets; early, if that is urgent."""
        loop, advanced = asyncio.get_running_loop(), asyncio.Event()

        def wake() -> None:
            loop.call_soon_threadsafe(advanced.set)

        self._waiting[wake] = wanted, urgent
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(_WAIT_SECONDS):
                    while (at := self.positions).keys() >= wanted.keys() and short_of(wanted, at):
                        await advanced.wait()
                        advanced.clear()
        finally:
            del self._waiting[wake]


def short_of(wanted: Mapping[int, int], positions: Mapping[int, int]) -> list[int]:
    """The partitions whose positions have not reached the wanted offsets."""
    return [each for each, offset in wanted.items() if positions.get(each, -1) < offset]
