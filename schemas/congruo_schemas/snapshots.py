"""The snapshot-manifests topic. The chunks that it points to are in `snapshots/chunks.py`."""

from pydantic import Field

from congruo_schemas.base import Outgoing

FORMAT = 2


class StoredRun(Outgoing):
    """A run of sorted points, in chunks on the snapshots topic."""

    id: str = Field(description="Starts the keys of its chunks.")
    partition: int
    chunks: int = Field(description="Until the manifest is complete, at most so many.")
    offsets: list[int] = Field([], description="Of each chunk.")
    size: int = Field(0, description="In bytes.")


class CoveredPiece(Outgoing):
    """How much of one partition's events a snapshot holds, as the piece's row counted them."""

    start: int
    end: int
    accepted: int
    rejected: int
    dimensions: list[int] = Field(description="Those in which these events may not cancel.")


class Manifest(Outgoing):
    """One version of a set's snapshot. The net points of its runs are those of its pieces."""

    format: int = FORMAT
    set: str
    version: int = Field(description="One more than that of the manifest which it was built on.")
    id: str = Field(description="Tells two attempts at one version apart.")
    is_complete: bool = Field(description="False while its new run is being written.")
    points_topic_id: str
    snapshots_topic_id: str
    at: dict[int, int] = Field(description="Where the folds stood when its rows were fetched.")
    pieces: dict[int, CoveredPiece]
    runs: list[StoredRun] = Field(description="The largest first.")
    count: int
    has_negative_count: bool
