"""One set: its picture, its count, its signature and its classes."""

import asyncio
from dataclasses import dataclass

from congruo import Code, Error, Signature
from congruo.errors import quote
from congruo.protocol.sketched_set import SketchedSet
from congruo_schemas.near import NearMember, NoNearClass
from congruo_service.queries.class_query import hands
from congruo_service.queries.set_rows import SetRows, merge
from congruo_service.web.page.cache import Cached
from congruo_service.web.page.camera import View
from congruo_service.web.page.figures import Figure, Figures
from congruo_service.web.page.refusals import Refusals
from congruo_service.web.page.shapes import Shapes


@dataclass(frozen=True)
class Near:
    member: NearMember | None = None
    size: int = 0
    no_class: NoNearClass | None = None


@dataclass(frozen=True)
class SetView:
    name: str
    count: int
    dimension: int
    rejected_events: int
    refusal: str | None
    """Why its latest event was rejected, if it was."""
    figure: Cached[Figure]
    is_behind: bool
    """Whether the picture lacks the latest events."""
    signature: Cached[Signature]
    sizes: Cached[list[int]]
    """Of its exact class, and then of its mirror image's, if that is another."""
    near: Near


async def set_view(
    shapes: Shapes, figures: Figures, refusals: Refusals, name: str, view: View
) -> SetView:
    """Raises the set's error, if its sketch shows one."""
    rows, field = await shapes.rows(name), shapes.context.field
    pieces = rows.pieces(name)
    rejected = sum(piece.rejected for piece in pieces.values())
    refusal = await refusals.latest(name, rows) if rejected else None
    if refusal and not any(piece.accepted for piece in pieces.values()):
        why = "its only event was rejected"
        if rejected > 1:
            why = f"its {rejected:,} events were all rejected. The last"
        raise Error(Code.UNKNOWN_SET, f"there is no set {quote(name)}; {why}: {refusal}")
    point_set = SketchedSet(name, merge(name, pieces, field))
    shape = await shapes.of_set(name, rows)
    is_current = not shape.is_outdated and shape.value is not None and shape.value.is_current
    signature = await shapes.signature(name, rows) if is_current else Cached(error=shape.error)
    if signature.error and signature.error.code == Code.NEGATIVE_COUNT:
        raise Error(signature.error.code, *signature.error.parts)
    figure, sizes, near = await asyncio.gather(
        figures.of(shape, view), _sizes(shapes, signature.value), _near(shapes, name, rows)
    )
    count, dimension = point_set.count, point_set.dimension
    return SetView(
        name, count, dimension, rejected, refusal, figure, not is_current, signature, sizes, near
    )


async def _sizes(shapes: Shapes, signed: Signature | None) -> Cached[list[int]]:
    if signed is None or not signed.count:
        return Cached()
    try:
        return Cached([(await shapes.members(each, 1)).size for each in hands(signed.signature)])
    except Error as error:
        return Cached(error=error)


async def _near(shapes: Shapes, name: str, rows: SetRows) -> Near:
    """With neither a member nor a reason, the set is on its way to a class."""
    try:
        found = await shapes.standing(name)
        if (member := found.member) and shapes.is_unchanged(name, rows, member.at):
            return Near(member, (await shapes.members(member.near_class, 1)).size)
    except Error as error:
        return Near(no_class=NoNearClass(set=name, reason=error.code, message=error.message))
    return Near(no_class=found.no_class)
