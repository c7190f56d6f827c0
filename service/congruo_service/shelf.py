"""Where the fold shows its committed rows to queries, which run on another thread.

Rows and positions change together under one lock, so a reply is exactly the log up to its
positions. That holds even on a worker that has lost its partitions and not yet heard.
"""

import asyncio
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TypeAlias

from congruo import Code, Error
from congruo_schemas.pieces import PiecesQuery, PiecesReply

ReadRows: TypeAlias = Callable[[list[tuple[int, bytes]]], list[bytes | None]]

_WAIT_SECONDS = 2


class Shelf:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._topic_id = ""
        self._positions: dict[int, int] = {}
        self._read_rows: ReadRows | None = None
        self._why_closed = "it runs no fold"
        self._waiting: dict[Callable[[], object], PiecesQuery] = {}

    @property
    def positions(self) -> dict[int, int]:
        """For each partition shown, the offset before which all events are in its rows."""
        with self._lock:
            return self._positions

    def open(self, topic_id: str, positions: Mapping[int, int], read_rows: ReadRows) -> None:
        with self.advancing(positions):
            self._topic_id, self._read_rows = topic_id, read_rows

    def close(self, why: str) -> None:
        with self.advancing({}):
            self._read_rows, self._why_closed = None, why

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
        """Whether an urgent query waits for no more than a commit at these positions."""
        queries = self._waiting.copy().values()
        return any(query.urgent and not _short_of(query, positions) for query in queries)

    async def read(self, query: PiecesQuery) -> PiecesReply:
        """Waits a moment for the fold to reach the pin. Raises `unavailable`, saying why not."""
        loop, advanced = asyncio.get_running_loop(), asyncio.Event()

        def wake() -> None:
            loop.call_soon_threadsafe(advanced.set)

        self._waiting[wake] = query
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(_WAIT_SECONDS):
                    while self._is_behind(query):
                        await advanced.wait()
                        advanced.clear()
            return self._reply(query)
        finally:
            del self._waiting[wake]

    def _is_behind(self, query: PiecesQuery) -> bool:
        with self._lock:
            owned = self._positions.keys() >= query.pin.keys()
            return owned and bool(_short_of(query, self._positions))

    def _reply(self, query: PiecesQuery) -> PiecesReply:
        with self._lock:
            if self._read_rows is None:
                raise Error(Code.UNAVAILABLE, self._why_closed)
            if query.points_topic_id != self._topic_id:
                raise Error(Code.UNAVAILABLE, "its rows come from another topic of the same name")
            for partition in _short_of(query, self._positions):
                if partition not in self._positions:
                    raise Error(Code.UNAVAILABLE, f"it does not own partition {partition}")
                raise Error(
                    Code.UNAVAILABLE,
                    f"partition {partition} is folded to offset {self._positions[partition]:,} of "
                    f"{query.pin[partition]:,}; the fold lags, or a producer's transaction is open",
                )
            places = [(name, partition) for name in query.sets for partition in query.pin]
            rows = self._read_rows([(partition, name.encode()) for name, partition in places])
            return PiecesReply(
                points_topic_id=self._topic_id,
                positions={partition: self._positions[partition] for partition in query.pin},
                rows=[(*place, row) for place, row in zip(places, rows, strict=True) if row],
            )


def _short_of(query: PiecesQuery, positions: Mapping[int, int]) -> list[int]:
    return [each for each, offset in query.pin.items() if positions.get(each, -1) < offset]
