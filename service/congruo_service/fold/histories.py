"""Keeps the history of each large piece up to date, in the commit that changes its row."""

from collections.abc import Iterable, Iterator

from congruo.sketch import row
from congruo.sketch.history import SHORTEST_GAP, History
from congruo_schemas.changelog import CHECKPOINT_KEY, HISTORY_PREFIX, Checkpoint
from congruo_service.state.store import Row, Store


def changed_histories(store: Store, rows: Iterable[tuple[int, bytes, bytes]]) -> Iterator[Row]:
    """The store must still have the rows as they were before."""
    batch_starts: dict[int, int] = {}
    for partition, key, now in rows:
        if not (row.is_outgrown(now) or row.was_cleared(now)):
            continue
        if (before := store.get(partition, key)) is None:
            continue
        if partition not in batch_starts:
            checkpoint = Checkpoint.model_validate_json(store.get(partition, CHECKPOINT_KEY) or b"")
            batch_starts[partition] = checkpoint.next_offset
        (start, end), batch_start = row.span(before), batch_starts[partition]
        is_usual = start == row.span(now)[0] and row.is_outgrown(before) == row.is_outgrown(now)
        if is_usual and (batch_start - end < SHORTEST_GAP or not row.is_outgrown(now)):
            continue
        old = History.decode(store.get(partition, HISTORY_PREFIX + key))
        if (new := old.after(before, now, batch_start)) != old:
            yield partition, HISTORY_PREFIX + key, new.encode() if any(new) else None
