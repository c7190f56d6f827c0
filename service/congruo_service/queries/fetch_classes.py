"""Fetches a page of a class from the worker whose catalog holds it."""

from dataclasses import dataclass

from congruo_schemas.catalog import ClassPage
from congruo_service.queries.class_placement import class_partition, owners
from congruo_service.queries.class_query import ClassQuery
from congruo_service.queries.router import Route, Router

MEMBERS = Route("members", ClassQuery, ClassPage, "catalog", owners)


async def class_page(router: Router, query: ClassQuery) -> ClassPage:
    (page,) = await router.ask(MEMBERS, _PageQuestion(router, query))
    return page


@dataclass(frozen=True)
class _PageQuestion:
    router: Router
    wanted: ClassQuery

    async def partitions(self) -> list[int]:
        known = await self.router.owners(MEMBERS)
        return [class_partition(self.wanted.signature, known.partitions)]

    def query(self, partitions: list[int]) -> ClassQuery:
        return self.wanted
