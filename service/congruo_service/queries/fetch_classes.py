"""Fetches a page of a class, or the largest classes, from the workers that hold them."""

from collections.abc import Callable
from dataclasses import dataclass

from congruo_schemas.catalog import ClassList, ClassPage, ClassSize
from congruo_service.queries.class_placement import class_partition, owners
from congruo_service.queries.class_query import ClassQuery, LargestQuery
from congruo_service.queries.router import Route, Router


@dataclass(frozen=True)
class ClassRoutes:
    """The way to one kind of class. Its stage serves both routes, with `classes.pages`."""

    members: Route[ClassQuery, ClassPage]
    largest: Route[LargestQuery, ClassList]
    partition_of: Callable[[str, int], int]
    """Takes a class's name, and the number of partitions."""


EXACT = ClassRoutes(
    Route("members", ClassQuery, ClassPage, "catalog", owners),
    Route("largest", LargestQuery, ClassList, "catalog", owners),
    class_partition,
)


async def class_page(router: Router, routes: ClassRoutes, query: ClassQuery) -> ClassPage:
    (page,) = await router.ask(
        routes.members, lambda _: query, lambda count: [routes.partition_of(query.signature, count)]
    )
    return page


async def largest_classes(
    router: Router, routes: ClassRoutes, limit: int, after: ClassSize | None = None
) -> ClassList:
    shares = await router.ask(
        routes.largest, lambda own: LargestQuery(partitions=own, limit=limit, after=after)
    )
    classes = [each for share in shares for each in share.classes]
    return ClassList(
        classes=sorted(classes, key=lambda each: (-each.size, each.signature))[:limit],
        total_classes=sum(share.total_classes for share in shares),
        total_sets=sum(share.total_sets for share in shares),
    )
