"""Fetches a page of a class from the worker that holds it, waiting out a rebalance."""

import asyncio
from contextlib import suppress

from congruo import Code, Error
from congruo_schemas.catalog import ClassPage
from congruo_service import peers
from congruo_service.classes.placement import class_partition, owners
from congruo_service.classes.query import ClassQuery
from congruo_service.context import Context

MEMBERS_ROUTE = "/internal/members"

_RETRY_SECONDS = 0.2


class Lookup:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._owners: list[str | None] = []
        """Kept until a query fails. A worker that has lost a partition refuses queries for it."""

    async def page(self, query: ClassQuery) -> ClassPage:
        """Raises `unavailable` after a job's wait, with the last obstacle."""
        patience, obstacle = self._context.settings.job_wait_seconds, "nothing has answered"
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                while True:
                    try:
                        return await self._ask(await self._owner(query.signature), query)
                    except Error as error:
                        self._owners = []
                        if error.code != Code.UNAVAILABLE:
                            raise
                        obstacle = error.message
                    await asyncio.sleep(_RETRY_SECONDS)
        raise Error(Code.UNAVAILABLE, f"gave up after {patience:g} s: {obstacle}")

    async def _owner(self, signature: str) -> str:
        if not self._owners:
            self._owners = await asyncio.to_thread(owners, self._context.cluster)
        partition = class_partition(signature, len(self._owners))
        if url := self._owners[partition]:
            return url
        raise Error(
            Code.UNAVAILABLE,
            f"no worker holds partition {partition} of the catalog; "
            "start one with the catalog role",
        )

    async def _ask(self, url: str, query: ClassQuery) -> ClassPage:
        return await peers.ask(
            self._context,
            url,
            query,
            route=MEMBERS_ROUTE,
            reply=ClassPage,
            locally=self._context.desk.ask,
        )
