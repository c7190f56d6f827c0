"""Answers queries about the fold's rows, as of its last commit."""

import asyncio
import heapq
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby, islice, takewhile

from congruo import Code, Error
from congruo.sketch import row
from congruo_schemas.changelog import HISTORY_PREFIX, is_row_key
from congruo_schemas.pieces import ForgetQuery, IdsQuery, IdsReply, PiecesQuery, PiecesReply
from congruo_service.fold.forgetting import Forgetting, forgotten_before
from congruo_service.state.committed import CommittedRows, View, short_of

_LOOKS, _LOOK_SECONDS = 30, 0.1


def pieces_in(
    view: View, query: PiecesQuery, newer: Mapping[tuple[int, bytes], bytes | None]
) -> PiecesReply:
    """The rows that the query asks for. Those in `newer`, by partition and key, come first."""
    store, keys = view.store, [name.encode() for name in query.sets]
    rows = [
        (key.decode(), partition, found)
        for partition in query.pin
        for key, stored in zip(keys, store.get_each(partition, keys), strict=True)
        if (found := newer.get((partition, key), stored))
    ]
    large = ((n, p, HISTORY_PREFIX + n.encode()) for n, p, it in rows if row.is_outgrown(it))
    return PiecesReply(
        points_topic_id=view.input_topic_id,
        positions={partition: view.positions[partition] for partition in query.pin},
        rows=rows,
        histories=[
            (name, partition, history)
            for name, partition, key in large
            if (history := newer.get((partition, key), store.get(partition, key)))
        ],
        forgotten={partition: forgotten_before(store, partition) for partition in query.pin},
    )


class Answers:
    """Each method raises `unavailable` unless this worker has the query's partitions."""

    def __init__(self, shown: CommittedRows, forgetting: Forgetting) -> None:
        self._shown, self._forgetting = shown, forgetting

    async def pieces(self, query: PiecesQuery) -> PiecesReply:
        """It waits a moment for the fold to reach the query's offsets."""
        await self._shown.wait_for(query.pin, query.urgent)
        with self._reading(query.pin, query.points_topic_id) as view:
            return pieces_in(view, query, {})

    async def ids(self, query: IdsQuery) -> IdsReply:
        with self._reading(dict.fromkeys(query.partitions, 0)) as (store, _, _):
            start = query.after.encode() + b"\0"
            scans = ((key for key, _ in store.scan(each, b"", start)) for each in query.partitions)
            keys = groupby(takewhile(is_row_key, heapq.merge(*scans)))
            return IdsReply(sets=[key.decode() for key, _ in islice(keys, query.limit)])

    async def forget(self, query: ForgetQuery) -> IdsReply:
        """It waits a moment for the commit, and lists the sets whose pieces are still there."""
        left = [(p, name.encode(), end) for p in query.ends for name, end in query.ends[p].items()]
        for look in range(_LOOKS):
            with self._reading(dict.fromkeys(query.ends, 0), query.points_topic_id) as view:
                left = [
                    (partition, key, end)
                    for partition, key, end in left
                    if (stored := view.store.get(partition, key)) and row.span(stored)[1] == end
                ]
            if not left:
                break
            if not look:
                self._forgetting.asked.extend(left)
            await asyncio.sleep(_LOOK_SECONDS)
        return IdsReply(sets=sorted({key.decode() for _, key, _ in left}))

    @contextmanager
    def _reading(self, pin: Mapping[int, int], topic_id: str | None = None) -> Iterator[View]:
        with self._shown.reading() as view:
            if topic_id not in (None, view.input_topic_id):
                raise Error(Code.UNAVAILABLE, "its rows come from another topic of the same name")
            for partition in short_of(pin, view.positions):
                if partition not in view.positions:
                    raise Error(Code.UNAVAILABLE, f"it does not own partition {partition}")
                raise Error(
                    Code.UNAVAILABLE,
                    f"partition {partition} is folded to offset {view.positions[partition]:,} of "
                    f"{pin[partition]:,}; the fold lags, or a producer's transaction is open",
                )
            yield view
