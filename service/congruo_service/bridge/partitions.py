"""Keeps each partition's state, and runs its sweeps a step at a time between records."""

import logging
from collections.abc import Iterable, Iterator

import msgspec
from confluent_kafka import Message

from congruo.errors import invalid
from congruo_service.bridge import snapshots
from congruo_service.bridge.changes import Change, run_of
from congruo_service.bridge.fields import Fields
from congruo_service.bridge.rows import Rows
from congruo_service.bridge.snapshots import Ended, PartitionState
from congruo_service.client.reading import place_of
from congruo_service.state.store import Row, Store
from congruo_service.text import counted

log = logging.getLogger(__name__)

_ROWS_A_STEP = 10_000


class Partitions(dict[int, PartitionState]):
    """A state is read from the store when it is first asked for."""

    def __init__(self, store: Store, rows: Rows, fields: Fields, in_topic: int) -> None:
        """`in_topic` is how many partitions the topic has, whoever owns them."""
        self._store, self._rows, self._in_topic = store, rows, in_topic
        self._holds_text, self._may_sweep = fields.coordinates.holds_text, fields.flags.sweep
        self._runs: dict[int, str] = {}
        self._stored: dict[int, bytes] = {}
        self._sweeps: dict[int, tuple[int, Iterator[int]]] = {}
        self.latest: dict[int, Message] = {}
        """Each partition's last record since the last `drain`."""
        self.swept = 0
        """Rows since the last commit."""
        self.ended_here: Ended | None = None
        """A snapshot's end that the other partitions have yet to hear of."""

    def __missing__(self, partition: int) -> PartitionState:
        self._stored[partition] = stored = self._store.get(partition, snapshots.KEY) or b"{}"
        self[partition] = state = msgspec.json.decode(stored, type=PartitionState)
        self._holds_text.update(state.holds_text | self._holds_text)
        self._start_sweep(partition)
        return state

    def load(self, partitions: Iterable[int]) -> None:
        """Resumes their sweeps, and what they have shown of their strings."""
        for partition in partitions:
            if partition not in self:
                self.__missing__(partition)

    def truncate(self, change: Change, partition: int) -> None:
        if self._in_topic > 1:
            raise invalid(
                f"{place_of(change.message)} is a truncate, and its order among the records of "
                "other partitions is unknown; give the topic one partition, or use DELETE. To go "
                "on, delete the topic, have the connector snapshot again, and run the bridge once "
                "with --reset"
            )
        self[partition].sweep_before = self[partition].next_stamp()

    def notice_restart(self, message: Message, partition: int) -> None:
        """An unwrapped record does not say whether it is of a snapshot, so none is swept."""
        if run := run_of(message):
            if self._runs.get(partition, self[partition].run) not in (None, "", run):
                log.warning(
                    "partition %d: the connector has restarted. If it took its snapshot again, "
                    "rows deleted meanwhile may be stale; only records in an envelope would tell",
                    partition,
                )
            self._runs[partition] = run

    def note_snapshot_row(self, change: Change, partition: int) -> Ended | None:
        """Returns the snapshot's end, if this is its last record."""
        if (mark := snapshots.mark_of(change)) is None:
            return None
        state, run = self[partition], run_of(change.message)
        if state.is_new_snapshot(run, mark):
            if (previous := self.latest.get(partition)) is not None:
                state.run = run_of(previous)
            state.begin_snapshot(run, change)
            if not state.is_open:
                _warn_of_stale_rows(partition, "it may be of some rows only")
        is_last = mark in snapshots.LAST_MARKS and state.is_open
        return Ended(run, snapshots.time_of(change)) if is_last else None

    def end_snapshot(self, partition: int, ended: Ended) -> None:
        self._order_sweep(partition, self[partition].end_snapshot(ended))
        self.ended_here = ended

    def hear_of(self, partition: int, ended: Ended) -> None:
        self._order_sweep(partition, self[partition].hear_of(ended))

    def _order_sweep(self, partition: int, before: int) -> None:
        if before and self._may_sweep:
            log.info("partition %d: a snapshot was repeated; sweeping the rows it omits", partition)
            self[partition].sweep_before = max(self[partition].sweep_before, before)
        elif before:
            _warn_of_stale_rows(partition, "--no-sweep keeps them")

    @property
    def is_sweeping(self) -> bool:
        return bool(self._sweeps)

    def sweep_some(self) -> None:
        for partition, (before, steps) in list(self._sweeps.items()):
            if (swept := next(steps, None)) is None:
                del self._sweeps[partition]
                if self[partition].sweep_before == before:
                    self[partition].sweep_before = 0
            elif swept:
                self.swept += swept
                log.info("partition %d: swept %s", partition, counted(swept, "row"))

    def changed(self) -> list[Row]:
        encoded = ((partition, msgspec.json.encode(state)) for partition, state in self.items())
        return [(each, snapshots.KEY, now) for each, now in encoded if now != self._stored[each]]

    def drain(self) -> list[Row]:
        for partition, message in self.latest.items():
            self[partition].run = run_of(message)
            self[partition].holds_text = dict(self._holds_text)
        self.latest.clear()
        changed = self.changed()
        for partition, _, value in changed:
            self._stored[partition] = value or b""
            # A sweep finds only committed rows, so it starts with the commit that orders it.
            self._start_sweep(partition)
        return changed

    def _start_sweep(self, partition: int) -> None:
        before = self[partition].sweep_before
        if before and before != self._sweeps.get(partition, (0,))[0]:
            self._sweeps[partition] = before, self._rows.sweep(partition, before, _ROWS_A_STEP)


def _warn_of_stale_rows(partition: int, why: str) -> None:
    log.warning(
        "partition %d: a snapshot was repeated, and the rows it omits may be stale, since %s",
        partition,
        why,
    )
