"""The sketches topic. Its other records are rows, keyed by set id: see `congruo.sketch.row`."""

from pydantic import Field

from congruo_schemas.base import Outgoing

# Not UTF-8, so never a set id.
CHECKPOINT_KEY = b"\xffcheckpoint"


class Checkpoint(Outgoing):
    """Where the rows of one changelog partition have got to. It commits together with them."""

    format: int
    seed_id: str
    points_topic_id: str
    sketches_topic_id: str
    next_offset: int = Field(description="The first offset of the points partition not yet folded.")
