"""Answers queries for the rows of sets."""

from congruo import Code, Error
from congruo_schemas.pieces import PiecesQuery, PiecesReply
from congruo_service.state.committed import CommittedRows, short_of


async def read_pieces(shown: CommittedRows, query: PiecesQuery) -> PiecesReply:
    """Waits a moment for the fold to reach the query's offsets. Raises `unavailable` if not."""
    await shown.wait_for(query.pin, query.urgent)
    with shown.reading() as (store, topic_id, positions):
        if query.points_topic_id != topic_id:
            raise Error(Code.UNAVAILABLE, "its rows come from another topic of the same name")
        for partition in short_of(query.pin, positions):
            if partition not in positions:
                raise Error(Code.UNAVAILABLE, f"it does not own partition {partition}")
            raise Error(
                Code.UNAVAILABLE,
                f"partition {partition} is folded to offset {positions[partition]:,} of "
                f"{query.pin[partition]:,}; the fold lags, or a producer's transaction is open",
            )
        return PiecesReply(
            points_topic_id=topic_id,
            positions={partition: positions[partition] for partition in query.pin},
            rows=[
                (name, partition, row)
                for name in query.sets
                for partition in query.pin
                if (row := store.get(partition, name.encode()))
            ],
        )
