"""Drops the empty pieces of a set that its signer has found to be empty in every partition.

A fold cannot decide that alone: its piece may be all that shows that another has missed a clear.
"""

from collections import deque
from collections.abc import Collection, Iterator

from congruo.algebra.field import Field
from congruo.sketch import row
from congruo_schemas.changelog import FORGOTTEN_KEY, HISTORY_PREFIX
from congruo_service.state.store import Row, Store


class Forgetting:
    def __init__(self, field: Field) -> None:
        self.asked = deque[tuple[int, bytes, int]]()
        """Each piece's partition, key and end. Any thread may add to it."""
        self._field = field

    def rows(self, store: Store, owned: Collection[int], changed: list[Row]) -> Iterator[Row]:
        """The deletions. A request that comes late, or twice, finds nothing to delete."""
        busy = {(partition, key) for partition, key, _ in changed}
        reach: dict[int, int] = {}
        for _ in range(len(self.asked)):
            partition, key, end = self.asked.popleft()
            is_ours = partition in owned and (partition, key) not in busy
            stored = store.get(partition, key) if is_ours else None
            if stored and row.span(stored)[1] == end and row.is_blank(stored, self._field):
                reach[partition] = max(reach.get(partition, 0), end)
                yield partition, key, None
                if row.is_outgrown(stored):
                    yield partition, HISTORY_PREFIX + key, None
        for partition, end in reach.items():
            yield partition, FORGOTTEN_KEY, b"%d" % max(end, forgotten_before(store, partition))


def forgotten_before(store: Store, partition: int) -> int:
    return int(store.get(partition, FORGOTTEN_KEY) or 0)
