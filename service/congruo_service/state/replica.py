"""A table's local copy, which outlasts its tasks, and the one loop that fills it from Kafka.

A restore, the standbys' thread and a query may all copy one partition at once, each with a
consumer of its own. Whichever reads a record first stores it. Only a task writes what it owns.
"""

import threading
from collections.abc import Collection, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from confluent_kafka import Consumer, Message

from congruo import Code, Error
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.kafka import changelog
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.scan import offset_of
from congruo_service.state.input_audit import PolicyWatch
from congruo_service.state.store import Row, Store
from congruo_service.state.table import Table

_MID_COMMIT = b"\xffmid-commit"
"""Only in the local copy, while it has rows that are newer than its checkpoint."""


class Replica:
    """Safe to use from any thread. Its methods raise `unavailable`."""

    def __init__(self, cluster: Cluster, table: Table, directory: Path, topic: Topic) -> None:
        self.table, self.changelog = table, topic
        self.store = Store(
            directory / table.folder, topic.id, hot_prefix_bytes=table.hot_prefix_bytes
        )
        """For the table's thread. Others use `locked`."""
        self.owned: Collection[int] = ()
        self.watch = PolicyWatch(cluster, table)
        self._cluster = cluster
        self._lock = threading.Lock()
        self._is_closed = False

    def close(self) -> None:
        with self._lock:
            if not self._is_closed:
                self._is_closed = True
                self.store.close()

    @contextmanager
    def locked(self) -> Iterator[Store]:
        with self._lock:
            if self.store.damaged:
                raise Error(Code.UNAVAILABLE, "the local state is damaged, and will be restored")
            if self._is_closed:
                raise Error(Code.UNAVAILABLE, "the local state has been closed")
            yield self.store

    @contextmanager
    def as_of(self, positions: Mapping[int, int]) -> Iterator[Store]:
        """As `locked`, if the copy still stands at these offsets, and has only whole commits."""
        with self.locked() as store:
            for partition, position in positions.items():
                if store.position(partition) != position or store.get(partition, _MID_COMMIT):
                    raise Error(Code.UNAVAILABLE, f"its copy of partition {partition} is changing")
            yield store

    def positions(self, partitions: Collection[int]) -> dict[int, int]:
        with self.locked() as store:
            return {partition: store.position(partition) for partition in partitions}

    def own(self, positions: Mapping[int, int]) -> bool:
        """Stops the copying of these partitions, unless it has gone on from these offsets."""
        with self.locked() as store:
            if is_there := all(store.position(each) == at for each, at in positions.items()):
                self.owned = set(positions)
            return is_there

    def drop_stale(self, partitions: Collection[int]) -> None:
        tombstone_ms = int(self._cluster.config(self.changelog.name)["delete.retention.ms"])
        with self.locked() as store:
            for partition in partitions:
                if partition not in self.owned:
                    store.drop_if_stale(partition, tombstone_ms / 1000)

    def lags(self, partitions: Collection[int]) -> tuple[dict[int, int], dict[int, int]]:
        """The copy's positions, and the ends of those partitions that have committed more since.

        A partition is whole only if it has no such end. Compaction may have removed a row that the
        copy has passed, for the sake of a later one.
        """
        reached, topic = self.positions(partitions), self.changelog.name
        ends = self._cluster.stable_ends(topic, set(partitions) - set(self.owned))
        if ahead := [each for each, end in ends.items() if reached[each] > end]:
            self.check_not_ahead(reached, self._cluster.ends(topic, ahead))
        return reached, {each: end for each, end in ends.items() if reached[each] < end}

    def check_not_ahead(self, reached: Mapping[int, int], true_ends: Mapping[int, int]) -> None:
        if any(reached[partition] > end for partition, end in true_ends.items()):
            self.store.damaged = True
            raise Error(
                Code.UNAVAILABLE,
                f"the local state is ahead of {self.changelog.name}, and will be restored",
            )

    def copy(self, consumer: Consumer, ends: Mapping[int, int]) -> Generator[int, None, None]:
        """Reads on to these offsets. It often yields how many are left."""
        reached, topic = self.positions(ends), self.changelog.name
        for partition, end in ends.items():
            batches = changelog.read(consumer, topic, partition, reached[partition], end)
            with closing(batches):
                for records in batches:
                    if records:
                        after = offset_of(records[-1]) + 1
                        self._add(partition, records, reached[partition], after)
                        reached[partition] = after
                    yield sum(max(0, ends[each] - reached[each]) for each in ends)
            self._add(partition, [], reached[partition], end)
            reached[partition] = end

    def _add(self, partition: int, records: list[Message], start: int, end: int) -> None:
        """The records are all that the changelog has committed in [start, end)."""
        rows: list[Row] = [(partition, each.key() or b"", each.value()) for each in records]
        for _, key, value in rows:
            if key == CHECKPOINT_KEY:
                self.table.decode_checkpoint(value or b"")
            elif value is not None:
                self.table.check_row(key, value)
        with self.locked() as store:
            if partition in self.owned or (position := store.position(partition)) > end:
                return
            if position < start:
                raise Error(Code.UNAVAILABLE, f"its copy of partition {partition} was too old")
            if position > start:
                pairs = zip(rows, records, strict=True)
                rows = [row for row, record in pairs if offset_of(record) >= position]
            if rows:
                # A commit's last record in each partition is its checkpoint.
                is_whole = rows[-1][1] == CHECKPOINT_KEY
                rows.append((partition, _MID_COMMIT, None if is_whole else b"1"))
            store.write(rows, {partition: end})
