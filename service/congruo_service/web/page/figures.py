"""The large picture of a set or a class, with what its caption says."""

from dataclasses import dataclass
from functools import partial

from congruo import Motion
from congruo.tolerance.cloud import Cloud
from congruo_service.web.page.budget import Budget
from congruo_service.web.page.cache import Cache, Cached
from congruo_service.web.page.camera import SIDES, View
from congruo_service.web.page.drawing import Picture, draw
from congruo_service.web.page.shapes import PATIENCE_SECONDS, Shape


@dataclass(frozen=True)
class Figure:
    picture: Picture
    sides: list[tuple[str, View, Picture]]
    """In 3D: from the top, the front and the side."""
    count: int
    drawn: int | None
    """How many points are drawn, if they are only a sample."""
    is_overlay: bool


class Figures:
    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._cache = Cache[Figure](32, 1)

    async def of(
        self, shape: Cached[Shape], view: View, over: tuple[Cloud, Motion] | None = None
    ) -> Cached[Figure]:
        """The motion takes the shape onto the cloud that is to be laid over it."""
        if shape.value is None or (cloud := shape.value.cloud) is None:
            return Cached(error=shape.error)
        make = partial(self._budget, _figure, shape.value, cloud, view, over)
        return await self._cache.get((cloud, view, over), make, 2 * PATIENCE_SECONDS)


def _figure(shape: Shape, cloud: Cloud, view: View, over: tuple[Cloud, Motion] | None) -> Figure:
    moved = over[0].moved(over[1], cloud, backwards=True) if over else None
    sides = SIDES.items() if cloud.dimension == 3 else ()
    return Figure(
        draw(cloud, view, moved),
        [(name, side, draw(cloud, side, moved, is_small=True)) for name, side in sides],
        shape.count,
        None if shape.is_whole else len(cloud),
        is_overlay=over is not None,
    )
