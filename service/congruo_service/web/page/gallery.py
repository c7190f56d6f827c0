"""The classes of each kind, the largest first, with a small picture of each."""

import asyncio
from dataclasses import dataclass
from functools import partial

from congruo import Code, Error
from congruo_schemas.catalog import ClassList, ClassSize
from congruo_service.queries.fetch_classes import EXACT, ClassRoutes, largest_classes
from congruo_service.queries.fetch_errors import ERRORS, sets_with_errors
from congruo_service.queries.fetch_near import NEAR
from congruo_service.web.page.cache import Cache, Cached
from congruo_service.web.page.drawing import SMALL_POINTS
from congruo_service.web.page.shapes import PATIENCE_SECONDS, Shape, Shapes
from congruo_service.web.page.tiles import Thumbnails, Tile, short_names

FEW_CLASSES, MANY_CLASSES = 12, 48

_LIST_SECONDS = 1
_FIRST_SECONDS = 60


@dataclass(frozen=True)
class Section:
    listed: Cached[ClassList]
    tiles: list[Tile]
    has_more: bool

    @property
    def is_off(self) -> bool:
        return self.listed.error is not None and self.listed.error.code == Code.UNSUPPORTED

    @property
    def is_empty(self) -> bool:
        return self.listed.value is not None and not self.tiles


class Gallery:
    def __init__(self, shapes: Shapes, thumbnails: Thumbnails) -> None:
        self._shapes, self._thumbnails = shapes, thumbnails
        self._lists = Cache[ClassList](16, 2, lambda _: _LIST_SECONDS)
        self._errors = Cache[int](1, 1, lambda _: _LIST_SECONDS)
        self._first_sets = Cache[str](4 * MANY_CLASSES, 4, lambda _: _FIRST_SECONDS)

    async def overview(self) -> dict[str, object]:
        exact, near, errors = await asyncio.gather(
            self.section(EXACT, FEW_CLASSES),
            self.section(NEAR, FEW_CLASSES),
            self._errors.get(None, self._count_errors, PATIENCE_SECONDS),
        )
        return {"exact": exact, "near": near, "errors": errors.value}

    async def section(
        self, routes: ClassRoutes, limit: int, after: ClassSize | None = None
    ) -> Section:
        key = routes, after and (after.size, after.signature)
        listed = await self._lists.get(key, partial(self._list, routes, after), PATIENCE_SECONDS)
        classes = listed.value.classes if listed.value else []
        shown = classes[:limit]
        firsts, thumbnails = await asyncio.gather(
            asyncio.gather(*map(self._first_set, shown)),
            # A class's name fixes its shape, so its picture never goes out of date.
            asyncio.gather(
                *(self._thumbnails.of(x.signature, partial(self._shape, x)) for x in shown)
            ),
        )
        short = await self._shapes.replying(short_names, firsts)
        tiles = [
            Tile(each.signature, first, short[first], each.size, thumbnail)
            for each, first, thumbnail in zip(shown, firsts, thumbnails, strict=True)
        ]
        return Section(listed, tiles, len(classes) > limit)

    async def _list(self, routes: ClassRoutes, after: ClassSize | None) -> ClassList:
        query = largest_classes(self._shapes.context.router, routes, MANY_CLASSES + 1, after)
        return await self._shapes.ask(routes.largest, query)

    async def _count_errors(self) -> int:
        query = sets_with_errors(self._shapes.context.router, "", 1)
        return (await self._shapes.ask(ERRORS, query))[1]

    async def _first_set(self, listed: ClassSize) -> str:
        async def fetch() -> str:
            return next(iter((await self._shapes.members(listed.signature, 1)).sets), "")

        found = await self._first_sets.get(listed.signature, fetch, PATIENCE_SECONDS, listed.size)
        return found.value or "…"

    async def _shape(self, listed: ClassSize) -> Shape:
        if not (members := (await self._shapes.members(listed.signature, 1)).members):
            raise Error(Code.UNAVAILABLE, "the class has just lost its last member")
        return await self._shapes.representative(listed.signature, members[0], SMALL_POINTS)
