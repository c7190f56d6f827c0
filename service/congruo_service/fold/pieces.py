"""Answers queries for the rows of sets."""

from congruo import Code, Error
from congruo.sketch.row import is_outgrown
from congruo_schemas.changelog import HISTORY_PREFIX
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
        keys = [name.encode() for name in query.sets]
        rows = [
            (name, partition, row)
            for partition in query.pin
            for name, row in zip(query.sets, store.get_each(partition, keys), strict=True)
            if row
        ]
        histories = [
            (name, partition, history)
            for name, partition, row in rows
            if is_outgrown(row)
            and (history := store.get(partition, HISTORY_PREFIX + name.encode()))
        ]
        return PiecesReply(
            points_topic_id=topic_id,
            positions={partition: positions[partition] for partition in query.pin},
            rows=rows,
            histories=histories,
        )
