"""The matches topic, the reply of `/classes/{signature}`, and the catalog's own records."""

from pydantic import Field

from congruo_schemas.base import Offsets, Outgoing
from congruo_schemas.geometry import MotionRecord, PoseRecord


class Match(Outgoing):
    """The newly signed `set` has the shape of `matches`. It may repeat."""

    set: str
    matches: str
    signature: str = Field(description="That of `set`.")
    reflected: bool = Field(description="Whether the two are mirror images, and not congruent.")
    motion: MotionRecord | None = Field(
        description="Takes `matches` onto `set`. Null where their poses cannot certify it."
    )
    at: Offsets = Field(description="Where the points topic stood when `set` was signed.")
    matches_at: Offsets = Field(description="The same for `matches`.")


class ClassPage(Outgoing):
    """Some of the sets that have one shape, in the order of their ids' bytes."""

    size: int = Field(description="The sets on all pages.")
    sets: list[str]
    mirrored: list[str] = Field(description="Those of `sets` that are mirror images of the shape.")
    next: str | None = Field(description="The path of the next page; null on the last.")


class Member(Outgoing):
    """A set in its class, on the catalog's own topics. The key names both."""

    pose: PoseRecord
    at: Offsets
