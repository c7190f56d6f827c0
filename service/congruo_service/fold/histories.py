"""Keeps the history of each large piece up to date, in the commit that changes its row."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from congruo.sketch import row
from congruo.sketch.history import SHORTEST_GAP, History
from congruo_schemas.changelog import CHECKPOINT_KEY, HISTORY_PREFIX, Checkpoint
from congruo_service.state.store import Row, Store


def changed_histories(store: Store, rows: Iterable[tuple[int, bytes, bytes]]) -> Iterator[Row]:
    """The store must still have the rows as they were before."""
    changed: dict[int, dict[bytes, bytes]] = defaultdict(dict)
    for partition, key, now in rows:
        if row.is_outgrown(now) or row.was_cleared(now):
            changed[partition][key] = now
    for partition, own in changed.items():
        if (checkpoint := store.get(partition, CHECKPOINT_KEY)) is None:
            continue  # This is the partition's first commit, so no piece has an earlier row.
        batch_start = Checkpoint.model_validate_json(checkpoint).next_offset
        for (key, now), before in zip(own.items(), store.get_each(partition, own), strict=True):
            if before and _may_change(before, now, batch_start):
                old = History.decode(store.get(partition, HISTORY_PREFIX + key))
                if (new := old.after(before, now, batch_start)) != old:
                    yield partition, HISTORY_PREFIX + key, new.encode() if any(new) else None


def _may_change(before: bytes, now: bytes, batch_start: int) -> bool:
    """False for most rows, whose histories then need not be read."""
    (start, end), is_outgrown = row.span(before), row.is_outgrown(now)
    if start != row.span(now)[0] or is_outgrown != row.is_outgrown(before):
        return True
    return is_outgrown and batch_start - end >= SHORTEST_GAP
