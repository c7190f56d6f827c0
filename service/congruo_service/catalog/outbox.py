"""The catalog's writes. Each is waited for, since Faust's own producer ignores one that fails."""

import asyncio
from collections.abc import Callable, Collection
from functools import partial

from congruo_service.catalog.transactions import Denied, Transactions, Write
from congruo_service.kafka.names import LOG_HEADER, Names
from congruo_service.kafka.publisher import Publisher, Record, RetryingWriter
from congruo_service.settings import Settings

_RETRY_SECONDS = 2


class Outbox:
    def __init__(self, settings: Settings, group: str, points_topic_id: str) -> None:
        names = Names(settings.prefix)
        self.refusals: dict[int | str, str] = {}
        """Why writes are waiting to be tried again, by partition or topic."""
        self.publisher = Publisher(settings)
        self._headers = [(LOG_HEADER, points_topic_id)]
        self._matches = RetryingWriter(
            self.publisher, names.matches, partial(self._show, names.matches)
        )
        topics = [names.catalog_sets, names.catalog_moves, names.catalog_members]
        self._start: Callable[[int], Transactions] = lambda partition: Transactions(
            settings, f"{group}.{partition}", topics, points_topic_id
        )
        self._owned: dict[int, tuple[Transactions, asyncio.Lock]] = {}

    async def take_over(self, partitions: Collection[int]) -> None:
        """Once this returns, nothing that an earlier owner writes for them can commit."""
        self._owned = {}
        started = await asyncio.gather(*(asyncio.to_thread(self._start, p) for p in partitions))
        for partition, transactions in zip(partitions, started, strict=True):
            self._owned[partition] = transactions, asyncio.Lock()

    async def commit(self, partition: int, writes: list[Write]) -> int:
        """As the partition's owner, in one transaction. Returns the offset of the last write."""
        transactions, turn = self._owned[partition]
        async with turn:
            while True:
                try:
                    offset = await asyncio.to_thread(transactions.commit, writes)
                except Denied as refusal:
                    self._show(partition, refusal.message)
                    await asyncio.sleep(_RETRY_SECONDS)
                else:
                    self._show(partition, None)
                    return offset

    async def publish_matches(self, matches: list[tuple[bytes, bytes]]) -> None:
        """Outside transactions, since their readers may not be `read_committed`.

        One that comes late does no harm: a match is right for the offsets that it names.
        """
        await self._matches.write([Record(*match, self._headers) for match in matches])

    def _show(self, place: int | str, refusal: str | None) -> None:
        if refusal is None:
            self.refusals.pop(place, None)
        else:
            self.refusals[place] = refusal
