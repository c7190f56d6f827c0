"""The catalog's writes. Each is waited for, since Faust's own producer ignores one that fails."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection
from functools import partial

from congruo import Code, Error
from congruo_service.catalog.transactions import Denied, Transactions
from congruo_service.classes.index import Changes
from congruo_service.kafka.names import LOG_HEADER, Names
from congruo_service.kafka.publisher import Publisher, Record
from congruo_service.runtime.retry import until_available
from congruo_service.settings import Settings

_RETRY_SECONDS = 2


class Outbox:
    def __init__(
        self,
        settings: Settings,
        group: str,
        points_topic_id: str,
        is_member: Callable[[], Awaitable[bool]],
    ) -> None:
        self._settings, self._names = settings, Names(settings.prefix)
        self._group, self._points_topic_id, self._is_member = group, points_topic_id, is_member
        self.refusals: dict[int | str, str] = {}
        """Why writes are waiting to be tried again, by partition or topic."""
        topic = self._names.matches
        # Without a pause, each match would be a request of its own.
        self.publisher = Publisher(settings, topic, partial(self._show, topic), linger_ms=2)
        self._transactions: dict[int, Transactions] = {}
        self._turns: dict[int, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def take_over(self, partitions: Collection[int]) -> None:
        """Once this returns, nothing that an earlier owner writes for them can commit."""
        self._transactions = {}
        await asyncio.gather(*map(self._start_transactions, partitions))

    async def commit(self, partition: int, changes: Changes) -> int:
        """Writes to the changelog in one transaction. Returns the offset of the last write."""

        async def attempt() -> int:
            try:
                return await asyncio.to_thread(self._transactions[partition].commit, changes)
            except Denied as refusal:
                self._show(partition, refusal.message)
                await self._start_transactions(partition)
                raise

        async with self._turns[partition]:
            offset = await until_available(attempt, pause=_RETRY_SECONDS, only=Denied)
            self._show(partition, None)
            return offset

    async def publish_matches(self, matches: list[tuple[bytes, bytes]]) -> None:
        """Writes them outside any transaction, since their readers may not be `read_committed`.

        One that comes late does no harm: a match is right for the offsets that it names.
        """
        headers = [(LOG_HEADER, self._points_topic_id)]
        await self.publisher.write([Record(*match, headers) for match in matches])

    async def _start_transactions(self, partition: int) -> None:
        self._transactions[partition] = await asyncio.to_thread(
            Transactions, self._settings, self._group, partition, self._points_topic_id
        )
        # If this process has lost the partition unawares, it has just fenced the new owner.
        if not await self._is_member():
            raise Error(Code.UNAVAILABLE, f"it may no longer own partition {partition}")

    def _show(self, place: int | str, refusal: str | None) -> None:
        if refusal is None:
            self.refusals.pop(place, None)
        else:
            self.refusals[place] = refusal
