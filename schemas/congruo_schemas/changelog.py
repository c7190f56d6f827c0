"""The sketches topic: rows, keyed by set id; histories; and a checkpoint in each partition.

`congruo.sketch.row` and `congruo.sketch.history` describe the first two.
"""

from pydantic import Field

from congruo_schemas.base import Outgoing

FORMAT = 3
"""The format of the topic as a whole. Format 2 never drops a row. Format 1 has no histories."""

# Not UTF-8, so never a set id.
CHECKPOINT_KEY = b"\xffcheckpoint"
HISTORY_PREFIX = b"\xffhistory:"
FORGOTTEN_KEY = b"\xffforgotten"
"""Its value, in decimal, is the latest end offset of any piece whose row has been dropped."""


def is_row_key(key: bytes | None) -> bool:
    return bool(key) and not (key or b"").startswith(b"\xff")


class Checkpoint(Outgoing):
    """Where the rows of one changelog partition have got to. It commits together with them."""

    format: int
    seed_id: str
    points_topic_id: str
    sketches_topic_id: str
    next_offset: int = Field(description="The first offset of the points partition not yet folded.")
