"""Keeps each partition's state, and follows the table snapshots and truncates in it."""

import logging

import msgspec
from confluent_kafka import Message

from congruo.errors import invalid
from congruo_service.bridge import doubts, table_snapshots
from congruo_service.bridge.changes import READ, Change, run_of, source_of, table_of
from congruo_service.bridge.fields import Fields
from congruo_service.bridge.partition_state import KEY, Doubt, PartitionState
from congruo_service.bridge.table_snapshots import SILENCE_MS, Ended, TableState
from congruo_service.kafka.scan import place_of
from congruo_service.state.store import Row, Store

log = logging.getLogger(__name__)


class Partitions(dict[int, PartitionState]):
    """A state is read from the store when it is first asked for."""

    def __init__(self, store: Store, fields: Fields, topic_partitions: int) -> None:
        """`topic_partitions` counts all of the topic's, whoever owns them."""
        self._store, self._topic_partitions = store, topic_partitions
        self._holds_text, self._sweep = fields.coordinates.holds_text, fields.flags.sweep
        self._runs: dict[int, str] = {}
        self._stored: dict[int, bytes] = {}
        self.latest: dict[int, Message] = {}
        """Each partition's last record since the last `drain`."""
        self.ended_here: list[Ended] = []
        """Ends of table snapshots that the other partitions have yet to hear of."""

    def __missing__(self, partition: int) -> PartitionState:
        self._stored[partition] = stored = self._store.get(partition, KEY) or b"{}"
        self[partition] = state = PartitionState.from_bytes(stored)
        self._holds_text.update(state.holds_text | self._holds_text)
        self._settle(state)
        return state

    def note_envelope(self, change: Change, partition: int) -> tuple[TableState, Ended | None]:
        """Returns the record's table and, if the record ends a table snapshot, that end."""
        envelope, state = change.envelope or {}, self[partition]
        source, time = source_of(envelope), envelope.get("ts_ms")
        table = state.tables.get(name := table_of(source)) or state.table(name)
        if type(time) is not int or not 0 < time < 2**62:
            time = 0
        ended = None
        if change.op != READ:
            table.has_streamed = True
        elif (mark := source.get("snapshot")) in table_snapshots.MARKS:
            if table.is_new_snapshot(run := run_of(change.message), mark):
                is_first_record = self._topic_partitions == 1 and not state.clock
                table.lacks_start = is_first_record and mark == "true"
                table.begin_snapshot(run, str(source.get("lsn")), state.next_stamp(time))
                # Otherwise it is a late row of a snapshot whose end came through another partition.
                if time > table.ended_at:
                    self._doubt_unread(state, table, table.began)
            table.read_at = time
            if mark in table_snapshots.LAST_MARKS:
                ended = Ended(name, run, time)
        elif mark == "incremental":
            self._note_unmarked(change.message, state, table)
        if time > state.clock:
            state.clock = time
        return table, ended

    def note_unwrapped(self, change: Change, partition: int) -> None:
        """For a row with no envelope. Only the field `__op` shows that it is of a snapshot."""
        if "__op" in change.row:
            if change.row["__op"] == READ:
                self._note_unmarked(change.message, self[partition], self[partition].no_table)
        elif run := run_of(change.message):
            if self._runs.get(partition, self[partition].run) not in (None, "", run):
                log.warning(
                    "partition %d: the connector has restarted. If it took its snapshot again, "
                    "rows deleted meanwhile may be stale; only Debezium's envelope would tell",
                    partition,
                )
            self._runs[partition] = run

    def _note_unmarked(self, row: Message, state: PartitionState, table: TableState) -> None:
        """For a row of a table snapshot that marks neither its start nor its end."""
        run, time = run_of(row), row.timestamp()[1]
        if run != table.unmarked_run or time - table.unmarked_at > SILENCE_MS:
            self._doubt_unread(state, table, state.next_stamp())
        table.unmarked_run, table.unmarked_at = run, time

    def _doubt_unread(self, state: PartitionState, table: TableState, began: int) -> None:
        state.doubt_table(table, Doubt.UNREAD, began)
        self._settle(state)

    def truncate(self, change: Change, partition: int) -> None:
        topic, state = change.message.topic() or "", self[partition]
        if self._topic_partitions > 1:
            raise invalid(
                f"{place_of(change.message)} is a truncate, and its order among the records of "
                "other partitions is unknown; give the topic one partition, or use DELETE. To go "
                f"on, {doubts.empty_and_reset(topic)}"
            )
        name = table_of(source_of(change.envelope or {}))
        state.table(name).sweep_before = stamp = state.next_stamp()
        # Unless tables are routed, Debezium ends the topic's name with the table's.
        if len(state.tables) == 1 and (not name or topic.endswith("." + name.split(".")[-1])):
            state.no_table.sweep_before = stamp
        else:
            state.no_table.doubted_before[Doubt.TRUNCATED] = stamp

    def end_snapshot(self, partition: int, ended: Ended) -> None:
        self._end(self[partition], ended, 0)
        self.ended_here.append(ended)

    def hear_of(self, partition: int, ended: Ended, previous_at: int) -> None:
        """Applies the end of a table snapshot that another partition saw."""
        if ended.at > self[partition].table(ended.table).ended_at:
            self._end(self[partition], ended, previous_at)

    def _end(self, state: PartitionState, ended: Ended, previous_at: int) -> None:
        table = state.table(ended.table)
        state.lacks_start &= table.lacks_start
        before = table.end_snapshot(ended, previous_at)
        state.clock = max(state.clock, ended.at)
        if before:
            # What it has not read is now known to be omitted.
            for each in (table, state.no_table):
                each.doubted_before.pop(Doubt.UNREAD, None)
            state.doubted.pop(Doubt.UNREAD, None)
            state.doubt_table(table, Doubt.OMITTED, before)
        self._settle(state)

    def _settle(self, state: PartitionState) -> None:
        if self._sweep is not None:
            state.settle(self._sweep)

    def changed(self) -> list[Row]:
        encoded = ((partition, msgspec.json.encode(state)) for partition, state in self.items())
        return [(each, KEY, now) for each, now in encoded if now != self._stored[each]]

    def drain(self) -> list[Row]:
        for partition, message in self.latest.items():
            self[partition].run = run_of(message)
            self[partition].holds_text = dict(self._holds_text)
        self.latest.clear()
        changed = self.changed()
        self._stored.update((partition, value or b"") for partition, _, value in changed)
        return changed
