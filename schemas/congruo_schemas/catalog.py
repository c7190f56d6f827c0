"""The matches topic, and the replies of `/classes`."""

from pydantic import Field

from congruo_schemas.base import Offsets, Outgoing, Sparse
from congruo_schemas.geometry import MotionRecord, PoseRecord


class Match(Outgoing):
    """The newly signed `set` has the shape of the set `matches`. A match may be published twice."""

    set: str
    matches: str
    signature: str = Field(description="The signature of `set`.")
    reflected: bool = Field(description="Whether the two are mirror images, and not congruent.")
    motion: MotionRecord | None = Field(
        description="Takes `matches` onto `set`. Null where their poses cannot certify it."
    )
    at: Offsets = Field(description="The offsets of the points topic at which `set` was signed.")
    matches_at: Offsets = Field(description="The same for `matches`.")


class ClassMember(Sparse):
    """Where a set stands in its class."""

    omitted_when_null = ("pose", "founder", "motion", "residual")

    set: str
    pose: PoseRecord | None = Field(None, description="In an exact class: that of its signature.")
    founder: str | None = Field(
        None, description="In a near class: the set that the representative was taken from."
    )
    motion: MotionRecord | None = Field(
        None, description="In a near class: takes the representative onto the set."
    )
    residual: float | None = Field(None, description="In a near class: how far a point is left.")
    at: Offsets


class ClassPage(Sparse):
    """Some of the sets that have one shape, in the order of their ids' bytes."""

    omitted_when_null = ("members",)

    size: int = Field(description="The sets on all pages.")
    sets: list[str]
    mirrored: list[str] = Field(description="Those of `sets` that are mirror images of the shape.")
    next: str | None = Field(description="The path of the next page; null on the last.")
    members: list[ClassMember] | None = Field(
        None, description="With `members=true`, one for each of `sets`."
    )


class ClassSize(Outgoing):
    signature: str = Field(description="Or the name of a near class.")
    size: int


class ClassList(Outgoing):
    """The largest classes first, and those of one size in the order of their names."""

    classes: list[ClassSize]
    total_classes: int = Field(description="All that have a member, listed or not.")
    total_sets: int = Field(description="The members of all of those.")
