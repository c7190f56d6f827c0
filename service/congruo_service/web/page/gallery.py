"""The largest classes of each kind, with a small picture of each."""

import asyncio
from dataclasses import dataclass
from functools import partial

from congruo import Code, Error
from congruo_schemas.catalog import ClassList, ClassSize
from congruo_service.queries.fetch_classes import EXACT, ClassRoutes, largest_classes
from congruo_service.queries.fetch_near import NEAR
from congruo_service.web.page.cache import Cache, Cached
from congruo_service.web.page.camera import View
from congruo_service.web.page.drawing import SMALL_POINTS, Picture, draw
from congruo_service.web.page.shapes import PATIENCE_SECONDS, Shapes

FEW_CLASSES, MANY_CLASSES = 12, 48

_LIST_SECONDS = 1
_FIRST_SECONDS = 60


@dataclass(frozen=True)
class Thumbnail:
    picture: Picture
    count: int
    dimension: int
    is_sample: bool


@dataclass(frozen=True)
class Tile:
    name: str
    size: int
    first_set: str | None
    thumbnail: Cached[Thumbnail]


@dataclass(frozen=True)
class Section:
    listed: Cached[ClassList]
    tiles: list[Tile]

    @property
    def is_off(self) -> bool:
        return self.listed.error is not None and self.listed.error.code == Code.UNSUPPORTED

    @property
    def is_empty(self) -> bool:
        return self.listed.value is not None and not self.tiles


class Gallery:
    def __init__(self, shapes: Shapes) -> None:
        self._shapes = shapes
        self._lists = Cache[ClassList](2, 2, lambda _: _LIST_SECONDS)
        self._first_sets = Cache[str](4 * MANY_CLASSES, 4, lambda _: _FIRST_SECONDS)
        self._thumbnails = Cache[Thumbnail](4 * MANY_CLASSES, 4)
        """A class's name fixes its shape, so these never go out of date."""

    async def sections(self, limit: int) -> dict[str, Section]:
        exact, near = await asyncio.gather(self._section(EXACT, limit), self._section(NEAR, limit))
        return {"exact": exact, "near": near}

    async def _section(self, routes: ClassRoutes, limit: int) -> Section:
        listed = await self._lists.get(routes, partial(self._list, routes), PATIENCE_SECONDS)
        classes = listed.value.classes[:limit] if listed.value else []
        return Section(listed, await asyncio.gather(*map(self._tile, classes)))

    async def _list(self, routes: ClassRoutes) -> ClassList:
        query = largest_classes(self._shapes.context.router, routes, MANY_CLASSES)
        return await self._shapes.ask(routes.largest, query)

    async def _tile(self, listed: ClassSize) -> Tile:
        name, size = listed.signature, listed.size
        first, thumbnail = await asyncio.gather(
            self._first_sets.get(name, partial(self._first_set, name), PATIENCE_SECONDS, size),
            self._thumbnails.get(name, partial(self._thumbnail, name), PATIENCE_SECONDS),
        )
        return Tile(name, size, first.value, thumbnail)

    async def _first_set(self, name: str) -> str:
        return next(iter((await self._shapes.members(name, 1)).sets), "")

    async def _thumbnail(self, name: str) -> Thumbnail:
        members = (await self._shapes.members(name, 1)).members
        shape = members and await self._shapes.representative(name, members[0], SMALL_POINTS)
        if not shape or shape.cloud is None:
            raise Error(Code.UNAVAILABLE, "the class has just lost its last member")
        picture = await self._shapes.drawing(partial(draw, shape.cloud, View(), is_small=True))
        return Thumbnail(picture, shape.count, shape.cloud.dimension, not shape.is_whole)
