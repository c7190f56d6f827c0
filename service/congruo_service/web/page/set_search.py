"""The sets whose ids hold some text, each with a picture, and the sets that have an error."""

import asyncio
from dataclasses import dataclass, field
from functools import partial

from congruo_service.queries.fetch_errors import ERRORS
from congruo_service.queries.fetch_pieces import IDS
from congruo_service.web.page.cache import Cache, Cached
from congruo_service.web.page.drawing import SMALL_POINTS
from congruo_service.web.page.shapes import PATIENCE_SECONDS, Shapes, version
from congruo_service.web.page.tiles import Thumbnails, Tile, short_names
from congruo_service.web.sets import Listed, listed_ids

PAGE_SETS = 48

_IDS_SECONDS, _ERRORS_SECONDS = 10, 1
"""How long a list is kept. Going through the ids again would keep the pictures waiting."""


@dataclass(frozen=True)
class Found:
    listed: Cached[Listed]
    tiles: list[Tile] = field(default_factory=list)
    only_one: str | None = None
    """The set whose whole id was given, if no other id holds that."""


class SetSearch:
    def __init__(self, shapes: Shapes, thumbnails: Thumbnails) -> None:
        self._shapes, self._thumbnails = shapes, thumbnails
        self._lists = Cache[Listed](
            16, 1, lambda made: _IDS_SECONDS if made.total is None else _ERRORS_SECONDS
        )

    async def find(self, text: str, only_errors: bool, after: str) -> Found:
        asked = text, only_errors, after
        listed = await self._lists.get(asked, partial(self._list, *asked), PATIENCE_SECONDS)
        if only_errors:
            return Found(listed)
        # The whole id comes first, however far down the list it would be.
        others = [name for name in listed.value.codes if name != text] if listed.value else []
        whole = [text] if text and not after else []
        rows = await self._shapes.rows(*whole, *others)
        names = [name for name in whole if name in rows.rows]
        names += (name for name in others if not rows.are_blank(name))
        if listed.value and not listed.value.after and names == [text]:
            return Found(listed, only_one=text)
        short = await self._shapes.replying(short_names, names)

        async def tile(name: str) -> Tile:
            fetch = partial(self._shapes.sample, name, rows.of(name), SMALL_POINTS)
            thumbnail = await self._thumbnails.of(("set", name), fetch, version(rows, name))
            return Tile(name, name, short[name], None, thumbnail)

        return Found(listed, await asyncio.gather(*map(tile, names)))

    async def _list(self, text: str, only_errors: bool, after: str) -> Listed:
        async with self._shapes.drawing.clocked():
            query = listed_ids(self._shapes.context.router, text, only_errors, after, PAGE_SETS)
            return await self._shapes.ask(ERRORS if only_errors else IDS, query)
