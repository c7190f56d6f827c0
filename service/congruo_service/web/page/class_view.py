"""One class: a page of its members, and one of them laid over the representative.

Different sets can be crafted to share a signature and a pose. So in an exact class, a member gets a
motion only from a comparison of its points with the representative's.
"""

import asyncio
from dataclasses import dataclass
from functools import partial

from congruo import Code, Error, Motion
from congruo.errors import invalid, quote
from congruo_schemas.catalog import ClassMember
from congruo_schemas.near import NearMember
from congruo_service.queries.set_rows import SetRows
from congruo_service.web.page.cache import Cache, Cached
from congruo_service.web.page.camera import View
from congruo_service.web.page.figures import Figure, Figures, Overlay
from congruo_service.web.page.shapes import MOST_READ_POINTS, PATIENCE_SECONDS, Shapes, version

PAGE_MEMBERS = 20

_MOST_POINTS_UNASKED = 20_000
"""In a class of larger sets, only the chosen member is compared."""


@dataclass(frozen=True)
class Placed:
    """Where a member is, from the representative."""

    motion: Motion
    residual: float | None


@dataclass(frozen=True)
class ClassView:
    name: str
    size: int
    is_exact: bool
    representative: str | None
    """The first member. For a near class, the set that its points were taken from."""
    members: dict[str, Cached[Placed] | None]
    """None for one that is compared only once it is chosen."""
    has_more: bool
    figure: Cached[Figure]
    chosen: Cached[Placed] | None


class Classes:
    def __init__(self, shapes: Shapes, figures: Figures) -> None:
        self._shapes, self._figures = shapes, figures
        self._comparisons = Cache[Placed](256, 2)

    async def view(self, name: str, after: str, chosen: str | None, view: View) -> ClassView:
        shapes = self._shapes
        page = await shapes.members(name, PAGE_MEMBERS, after)
        if not (firsts := (await shapes.members(name, 1) if after else page).members):
            raise Error(Code.UNKNOWN_SET, f"the class {quote(name)} has no member, or no longer")
        first, placed, over = firsts[0], None, None
        members: dict[str, Cached[Placed] | None]
        if is_exact := first.pose is not None:
            rows = await shapes.rows(first.set, *page.sets, *filter(None, [chosen]))
            shape = await shapes.of_class(name, first, rows)

            async def compared(member: str) -> Cached[Placed] | None:
                if shape.value is None:
                    return Cached()
                if member != chosen and shape.value.count > _MOST_POINTS_UNASKED:
                    return None
                return await self._compared(first.set, member, rows)

            placed = await compared(chosen) if chosen else None
            found = await asyncio.gather(*map(compared, page.sets))
            members = dict(zip(page.sets, found, strict=True))
        else:
            shape = await shapes.of_class(name, first, None)
            members = await shapes.replying(_near_members, page.members or [])
            if chosen:
                rows = await shapes.rows(chosen)
                placed = await self._near_member(name, chosen, rows)
        if chosen and placed and placed.value:
            # The points and the motion are of one state of the set, or there is no overlay.
            own = (await shapes.of_set(chosen, rows)).current.value
            if own and own.cloud and own.is_current:
                over = Overlay(own.cloud, placed.value.motion)
        figure = await self._figures.of(shape, view, over)
        source, has_more = first.set if is_exact else first.founder, page.next is not None
        return ClassView(name, page.size, is_exact, source, members, has_more, figure, placed)

    async def _compared(self, first: str, member: str, rows: SetRows) -> Cached[Placed]:
        make, now = partial(self._compare, first, member, rows), version(rows, first, member)
        return (await self._comparisons.get((first, member), make, PATIENCE_SECONDS, now)).current

    async def _compare(self, a: str, b: str, rows: SetRows) -> Placed:
        result = await self._shapes.answer_on(rows, MOST_READ_POINTS, type="compare", a=a, b=b)
        if not result.congruent:
            raise invalid(f"not a copy of the representative: {result.reason}")
        return Placed(await self._shapes.drawing(result.motion.to_motion), 0)

    async def _near_member(self, class_name: str, name: str, rows: SetRows) -> Cached[Placed]:
        try:
            near = (await self._shapes.standing(name)).member
            if near is None or near.near_class != class_name:
                raise invalid(f"set {quote(name)} is not in this class, or no longer")
            if not self._shapes.is_unchanged(name, rows, near.at):
                raise Error(Code.UNAVAILABLE, f"set {quote(name)} has changed since it was placed")
        except Error as error:
            return Cached(error=error)
        return _as_stored(near)


def _near_members(listed: list[ClassMember]) -> dict[str, Cached[Placed] | None]:
    return {each.set: _as_stored(each) for each in listed}


def _as_stored(near: ClassMember | NearMember) -> Cached[Placed]:
    return Cached(Placed(near.motion.to_motion(), near.residual) if near.motion else None)
