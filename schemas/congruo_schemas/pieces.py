"""What workers ask each other about the folds' rows, under `POST /internal/`."""

from pydantic import ConfigDict, Field

from congruo_schemas.base import Outgoing


class PiecesQuery(Outgoing):
    """Asks the owner of some partitions for its rows of some sets."""

    points_topic_id: str
    sets: list[str]
    pin: dict[int, int] = Field(description="The partitions, and how far each must be committed.")
    urgent: bool = Field(description="Whether the fold should commit early for this query.")


class PiecesReply(Outgoing):
    """The rows as of the offsets in `positions`, which are at or past the query's `pin`."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    points_topic_id: str
    positions: dict[int, int]
    rows: list[tuple[str, int, bytes]] = Field(description="Set id, partition and row.")
    histories: list[tuple[str, int, bytes]] = Field([], description="The same for histories.")
    forgotten: dict[int, int] = Field(
        {}, description="Where the last piece that was dropped ended."
    )
    is_from_standby: bool = Field(False, description="If so, the rows may not be committed yet.")


class IdsQuery(Outgoing):
    partitions: list[int]
    after: str
    limit: int = Field(ge=1, le=10_000)


class IdsReply(Outgoing):
    sets: list[str] = Field([], description="In the order of their bytes.")


class ForgetQuery(Outgoing):
    """Asks the owner of some partitions to drop empty pieces."""

    points_topic_id: str
    ends: dict[int, dict[str, int]] = Field(
        description="By partition and set: where the piece ended when the set was seen to be empty."
    )
