"""The large picture of a set or a class, with what its caption says."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

from congruo import Motion
from congruo.tolerance.arrays import Floats
from congruo.tolerance.cloud import Cloud
from congruo_service.web.page.budget import Budget
from congruo_service.web.page.cache import Cache, Cached
from congruo_service.web.page.camera import SIDES, View
from congruo_service.web.page.drawing import Picture, draw
from congruo_service.web.page.shapes import PATIENCE_SECONDS, Shape


class Overlay(NamedTuple):
    cloud: Cloud
    motion: Motion
    """Takes the shape that lies underneath onto the cloud."""

    def moved_back(self, onto: Cloud) -> Floats:
        return self.cloud.moved(self.motion, onto, backwards=True)


Marks: TypeAlias = tuple[tuple[str, Overlay], ...]


@dataclass(frozen=True)
class Figure:
    shape: Shape
    picture: Picture
    sides: list[tuple[str, View, Picture]]
    """In 3D: from the top, the front and the side."""
    is_overlay: bool


class Figures:
    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._cache = Cache[Figure](32, 1)

    async def of(
        self, shape: Cached[Shape], view: View, over: Overlay | None = None, marks: Marks = ()
    ) -> Cached[Figure]:
        if shape.value is None or (cloud := shape.value.cloud) is None:
            return Cached(error=shape.error)
        make = partial(self._budget, _figure, shape.value, cloud, view, over, marks)
        return await self._cache.get((cloud, view, over, marks), make, 2 * PATIENCE_SECONDS)


def _figure(shape: Shape, cloud: Cloud, view: View, over: Overlay | None, marks: Marks) -> Figure:
    moved = over.moved_back(cloud) if over else None
    marked = {kind: each.moved_back(cloud) for kind, each in marks}
    sides = SIDES.items() if cloud.dimension == 3 else ()
    return Figure(
        shape,
        draw(cloud, view, moved, marked),
        [(name, side, draw(cloud, side, moved, marked, is_small=True)) for name, side in sides],
        is_overlay=over is not None,
    )
