"""Two sets, aligned, with the points that were added, removed or given another label."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from congruo import Motion
from congruo.points.numbers import Number
from congruo_schemas.partial import DiffResult
from congruo_service.queries.set_rows import SetRows, merge
from congruo_service.web.page.cache import Cache, Cached
from congruo_service.web.page.camera import View
from congruo_service.web.page.cloud import cloud_of
from congruo_service.web.page.figures import Figure, Figures, Marks, Overlay
from congruo_service.web.page.shapes import PATIENCE_SECONDS, Shapes, version

_MOST_POINTS = 100_000
_MOST_MARKED, _MOST_LISTED = 1000, 20
"""Changes of each kind."""


@dataclass(frozen=True)
class Difference:
    result: DiffResult
    """With only the changes that are listed."""
    motion: Motion
    marks: Marks
    """For each kind of change that there is."""


@dataclass(frozen=True)
class DiffView:
    difference: Cached[Difference]
    figure: Cached[Figure] | None
    """None if the first set is empty, since the second is drawn along its axes."""


class Differences:
    def __init__(self, shapes: Shapes, figures: Figures) -> None:
        self._shapes, self._figures = shapes, figures
        self._cache = Cache[Difference](8, 1)

    async def view(self, a: str, b: str, tolerance: Number, reflect: bool, view: View) -> DiffView:
        """Raises if either set is unknown."""
        shapes = self._shapes
        rows = await shapes.rows(a, b)
        count, _ = (merge(name, rows.pieces(name), rows.field).count for name in (a, b))
        asked = {"a": a, "b": b, "tolerance": tolerance or None, "reflect": reflect}
        make, now = partial(self._ask, rows, asked), version(rows, a, b)
        found, ours, theirs = await asyncio.gather(
            self._cache.get((*asked.values(),), make, PATIENCE_SECONDS, now),
            shapes.of_set(a, rows),
            shapes.of_set(b, rows),
        )
        figure, found, other = Cached[Figure](), found.current, theirs.current.value
        if found.value and other and other.is_current and ours.value and ours.value.is_current:
            over = Overlay(other.cloud, found.value.motion) if other.cloud else None
            figure = await self._figures.of(ours.current, view, over, found.value.marks)
        return DiffView(found, figure if count else None)

    async def _ask(self, rows: SetRows, asked: Mapping[str, object]) -> Difference:
        fields = {"type": "diff", "limit": _MOST_MARKED, **asked}
        result = await self._shapes.answer_on(rows, _MOST_POINTS, **fields)
        return await self._shapes.drawing(_difference, result)


def _difference(result: DiffResult) -> Difference:
    motion, marks, listed = result.motion.to_motion(), [], {}
    for kind in ("added", "removed", "changed"):
        if records := getattr(result, kind):
            listed[kind] = records[:_MOST_LISTED]
            cloud = cloud_of([(each.point, 1, None) for each in records])
            # A point that was removed has the first set's coordinates, and any other the second's.
            own = Motion.identity(cloud.dimension) if kind == "removed" else motion
            marks.append((kind, Overlay(cloud, own)))
    return Difference(result.model_copy(update=listed), motion, tuple(marks))
