"""The replies of `/sets` and `/sets/{id}`."""

from pydantic import Field

from congruo_schemas.base import Offsets, Outgoing, Sparse


class SetSummary(Outgoing):
    """What the fold knows of a set."""

    set: str
    count: int
    dimension: int | None = Field(description="Null while the set is empty, or mixes 2D and 3D.")
    rejected_events: int
    at: Offsets


class ListedSet(Sparse):
    omitted_when_null = ("error",)

    set: str
    count: int
    error: str | None = Field(None, description="With `errors=true`: the code of the set's error.")


class SetList(Sparse):
    """A page of the sets, in the order of their ids' bytes. Any page may be short."""

    omitted_when_null = ("total",)

    sets: list[ListedSet]
    next: str | None = Field(description="The path of the next page. Null on the last.")
    total: int | None = Field(
        None, description="With `errors=true`: all the sets that have one, whatever their ids."
    )
