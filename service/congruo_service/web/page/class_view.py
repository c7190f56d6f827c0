"""One class: a page of its members, and one of them laid over the representative."""

import asyncio
from dataclasses import dataclass

from congruo import Code, Error, Motion, Pose
from congruo.algebra.field import Field
from congruo.auto.certify import motion_between
from congruo.errors import quote
from congruo.tolerance.cloud import Cloud
from congruo_schemas.catalog import ClassMember
from congruo_service import in_words
from congruo_service.web.page.cache import Cached
from congruo_service.web.page.camera import View
from congruo_service.web.page.figures import Figure, Figures
from congruo_service.web.page.shapes import Shapes

PAGE_MEMBERS = 20


@dataclass(frozen=True)
class Member:
    set: str
    steps: str | None
    """The motion from the representative. None where the poses cannot certify it."""
    equations: list[str]
    residual: float | None


@dataclass(frozen=True)
class ClassView:
    name: str
    size: int
    representative: str | None
    """The set that stands for an exact class. A near class has points of its own."""
    members: list[Member]
    has_more: bool
    figure: Cached[Figure]
    chosen: Cached[Member] | None


async def class_view(
    shapes: Shapes, figures: Figures, name: str, after: str, chosen: str | None, view: View
) -> ClassView:
    page = await shapes.members(name, PAGE_MEMBERS, after)
    if not (firsts := (await shapes.members(name, 1) if after else page).members):
        raise Error(Code.UNKNOWN_SET, f"the class {quote(name)} has no member, or no longer")
    first = firsts[0]
    pose = first.pose.to_pose() if first.pose else None
    shape, (member, over) = await asyncio.gather(
        shapes.of_class(name, first), _overlay(shapes, name, pose, chosen)
    )
    return ClassView(
        name,
        page.size,
        first.set if pose else None,
        await shapes.replying(_members, page.members or [], pose, shapes.context.field),
        page.next is not None,
        await figures.of(shape, view, over),
        member,
    )


def _members(listed: list[ClassMember], first: Pose | None, field: Field) -> list[Member]:
    def member(each: ClassMember) -> Member:
        if first and each.pose:
            return _member(each.set, motion_between(first, each.pose.to_pose(), False, field), 0)
        return _member(each.set, each.motion.to_motion() if each.motion else None, each.residual)

    return list(map(member, listed))


def _member(name: str, motion: Motion | None, residual: float | None) -> Member:
    if motion is None:
        return Member(name, None, [], residual)
    return Member(name, in_words.steps(motion), in_words.equations(motion), residual)


async def _overlay(
    shapes: Shapes, class_name: str, first: Pose | None, name: str | None
) -> tuple[Cached[Member] | None, tuple[Cloud, Motion] | None]:
    """The points and the motion are of one state of the set, or there is no overlay."""
    if name is None:
        return None, None
    try:
        rows = await shapes.rows(name)
        shape = (await shapes.of_set(name, rows)).current
        if shape.value is None or not shape.value.is_current:
            return Cached(error=shape.error), None
        residual: float | None = 0
        if first:
            signed = await shapes.signature(name, rows)
            if signed.value is None:
                return Cached(error=signed.error), None
            if signed.value.signature != class_name or signed.value.pose is None:
                raise _not_a_member(name)
            motion = motion_between(first, signed.value.pose, False, shapes.context.field)
        else:
            near = (await shapes.standing(name)).member
            if near is None or near.near_class != class_name:
                raise _not_a_member(name)
            if not shapes.is_unchanged(name, rows, near.at):
                raise Error(Code.UNAVAILABLE, f"set {quote(name)} has changed since it was placed")
            motion, residual = near.motion.to_motion(), near.residual
    except Error as error:
        return Cached(error=error), None
    cloud = shape.value.cloud
    return Cached(_member(name, motion, residual)), (cloud, motion) if cloud and motion else None


def _not_a_member(name: str) -> Error:
    return Error(Code.INVALID_REQUEST, f"set {quote(name)} is not in this class, or no longer")
