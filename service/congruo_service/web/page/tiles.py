"""A small picture of a set or a class, under a name that tells it from those beside it."""

import re
from collections.abc import Awaitable, Callable, Collection, Hashable
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

from congruo_service.web.page.cache import Cache, Cached
from congruo_service.web.page.camera import View
from congruo_service.web.page.drawing import Picture, draw
from congruo_service.web.page.shapes import PATIENCE_SECONDS, Shape, Shapes

_BEHIND_SECONDS = 2
_CUTS = (
    (re.compile(r"[^#/:\\]+[#/:\\]*|[#/:\\]+"), 18),
    (re.compile(r"(?:[^-_ #/:\\]|-(?=\d)){1,18}[-_ #/:\\]*|[-_ #/:\\]+"), 32),
)
"""Files and folders go from a name that overfills a line, and then words if it overfills two."""


@dataclass(frozen=True)
class Thumbnail:
    picture: Picture | None
    """None for an empty set."""
    shape: Shape


@dataclass(frozen=True)
class Tile:
    name: str
    set: str
    """The set itself, or the first of the class."""
    short: str
    size: int | None
    thumbnail: Cached[Thumbnail]


class Thumbnails:
    def __init__(self, shapes: Shapes) -> None:
        self._shapes = shapes
        self._cache = Cache[Thumbnail](
            192, 4, lambda made: float("inf") if made.shape.is_current else _BEHIND_SECONDS
        )

    async def of(
        self, key: Hashable, fetch: Callable[[], Awaitable[Shape]], version: Hashable = None
    ) -> Cached[Thumbnail]:
        return await self._cache.get(key, partial(self._make, fetch), PATIENCE_SECONDS, version)

    async def _make(self, fetch: Callable[[], Awaitable[Shape]]) -> Thumbnail:
        shape, picture = await fetch(), None
        if shape.cloud:
            picture = await self._shapes.drawing(partial(draw, shape.cloud, View(), is_small=True))
        return Thumbnail(picture, replace(shape, cloud=None))


def short_names(names: Collection[str]) -> dict[str, str]:
    return {name: _shortened(name, names) for name in names}


def _shortened(name: str, others: Collection[str]) -> str:
    """Keeps each part at which the name leaves one of the others, and all after the last."""
    forks = {_fork(name, other) for other in others if other != name}
    short, last = name, max(forks, default=0)

    def is_kept(part: re.Match[str]) -> bool:
        return part.end() > last or any(part.start() <= fork < part.end() for fork in forks)

    for parts, room in _CUTS:
        if len(short) > room:
            runs = groupby(parts.finditer(name), is_kept)
            texts = ((kept, "".join(part[0] for part in run)) for kept, run in runs)
            cut = "".join(text if kept or len(text) < 4 else "…" for kept, text in texts)
            short = min(short, cut, key=len)
    return short


def _fork(name: str, other: str) -> int:
    """Where the name first differs, or else its last character."""
    return next((at for at, each in enumerate(name) if each != other[at : at + 1]), len(name) - 1)
