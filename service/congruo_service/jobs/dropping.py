"""Ends the jobs whose requests an operator has dropped, waiting or under way."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from congruo import Code, Error
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.dropped_requests import read_mark

log = logging.getLogger(__name__)

_WATCH_SECONDS = 2


class Dropping:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._mark: dict[int, int] = {}
        self._jobs: dict[asyncio.Timeout, tuple[int, int]] = {}

    async def run(self) -> None:
        """Watches the operator's mark. It asks the broker only while there are jobs."""
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            if not self._jobs:
                continue
            try:
                self._mark = await asyncio.to_thread(read_mark, self._cluster)
            except Error as error:
                log.warning("requests: cannot tell whether any were dropped: %s", error)
            for scope, place in self._jobs.items():
                if self._is_dropped(*place) and not scope.expired():
                    scope.reschedule(0)

    @asynccontextmanager
    async def unless_dropped(self, partition: int, offset: int) -> AsyncIterator[None]:
        if not self._is_dropped(partition, offset):
            try:
                async with asyncio.timeout(None) as scope:
                    self._jobs[scope] = partition, offset
                    yield
                return
            except TimeoutError:
                if not scope.expired():
                    raise
            finally:
                del self._jobs[scope]
        raise Error(Code.UNAVAILABLE, "an operator dropped the request from a backlog; ask again")

    def _is_dropped(self, partition: int, offset: int) -> bool:
        return offset < self._mark.get(partition, 0)
