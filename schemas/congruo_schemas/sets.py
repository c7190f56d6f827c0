"""The reply of `/sets/{id}`."""

from pydantic import Field

from congruo_schemas.base import Offsets, Outgoing


class SetSummary(Outgoing):
    """What the fold knows of a set."""

    set: str
    count: int
    dimension: int | None = Field(description="Null while the set is empty, or mixes 2D and 3D.")
    rejected_events: int
    at: Offsets
