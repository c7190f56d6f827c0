"""Turns a batch of the topic's records into rows, point events and dead letters."""

from collections.abc import Callable
from typing import NamedTuple

from confluent_kafka import Message

from congruo import Code, Error
from congruo.errors import invalid
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.bridge import doubts, systems
from congruo_service.bridge.announcements import Announcements
from congruo_service.bridge.appends import Appends
from congruo_service.bridge.compaction import Compaction
from congruo_service.bridge.events import NetEvents
from congruo_service.bridge.fields import Fields, Rejected
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.partitions import Partitions
from congruo_service.bridge.reviews import Reviews
from congruo_service.bridge.rows import Rows
from congruo_service.bridge.upserts import Upserts
from congruo_service.kafka.names import SET_ASIDE_HEADER, Names
from congruo_service.monitoring import metrics
from congruo_service.runtime.clock import now_ms
from congruo_service.state.processor import Output, OutputRecord, Processor, within
from congruo_service.state.store import Row, Store

_MOST_UNSENT_BYTES = 4 * 1024 * 1024
_REJECTED = b'{"op":"rejected"}'
"""It is not a valid event, so the fold counts it among its set's rejected events."""


class Source(NamedTuple):
    """A topic, and how to read it."""

    flags: Flags
    decoder: Decoder
    partitions: int
    announcements: Announcements | None = None
    compaction: Compaction | None = None
    srids: Callable[[], set[int]] = set
    """Gives the SRIDs of the topic's first geometries: see `systems`."""
    report: Callable[[list[str]], None] = lambda _: None
    """Is told the bridge's doubts, whenever they change."""


class Bridge(Processor):
    def __init__(
        self, source: Source, names: Names, store: Store, output: Output, most_row_bytes: int
    ) -> None:
        self.positions = {}
        self.doubts: list[str] | None = None
        self._source, self._names, self._store, self._output = source, names, store, output
        self._announcements = source.announcements
        self._events, self._records = NetEvents(), 0
        self._rows = Rows(store, self._events, most_row_bytes)
        fields = Fields(source.flags)
        self._partitions = Partitions(store, fields, source.partitions)
        self._reviews = Reviews(self._rows)
        self._apply = (
            Upserts(source.decoder, fields, self._rows, self._partitions)
            if source.flags.has_rows
            else Appends(source.decoder, fields, self._events)
        ).apply

    def __len__(self) -> int:
        return len(self._rows) + len(self._partitions.changed())

    def process(self, messages: list[Message], most_bytes: int) -> int:
        positions, states, compaction = self.positions, self._partitions, self._source.compaction
        for new in positions.keys() - states.keys():
            self._open(new)
        if not len(self._rows):
            self._reviews.start_due(states)
        if compaction:
            compaction.look(positions, states)
        messages, latest, apply = within(most_bytes, messages), states.latest, self._apply
        for message in messages:
            # `partition_of` and `offset_of` would cost a tenth of the bridge's time here.
            partition: int = message.partition()  # type: ignore[assignment]
            offset: int = message.offset()  # type: ignore[assignment]
            if compaction and offset > positions.get(partition, offset):
                compaction.note_gap(states[partition])
            if message.error() and self.skip_notice(message):
                continue
            try:
                apply(message, partition)
            except Rejected as rejected:
                self._set_aside(message, rejected)
            except RecursionError:
                self._set_aside(message, Rejected(invalid("the record is nested too deep"), None))
            latest[partition] = message
            positions[partition] = offset + 1
            self._records += 1
        self._share_ends_of_table_snapshots()
        self._reviews.step()
        self._check_sets_are_whole()
        if (found := list(doubts.of(states.values()))) != self.doubts:
            self.doubts = found
            self._source.report(found)
        if self._events.size > _MOST_UNSENT_BYTES:
            self._send_events()
        return len(messages)

    def drain(self) -> list[Row]:
        self._rows.ground.send(self.positions)
        self._send_events()
        self._reviews.note_changes(self._partitions.latest)
        return self._rows.drain() + self._partitions.drain()

    def committed(self, seconds: float) -> None:
        metrics.BRIDGE_RECORDS.inc(self._records)
        metrics.BRIDGE_SWEPT.inc(self._reviews.swept)
        self._records = self._reviews.swept = 0

    @property
    def has_work(self) -> bool:
        return bool(self._reviews)

    def close(self) -> None:
        if self._announcements is not None:
            self._announcements.close()

    def _send_events(self) -> None:
        for set_id, event in self._events.drain():
            self._output.send(OutputRecord(self._names.points, set_id, event))

    def _set_aside(self, message: Message, rejected: Rejected) -> None:
        if rejected.reason.code == Code.UNAVAILABLE:
            raise rejected.reason
        self._output.set_aside(self._names.dead_letters, message, rejected.reason)
        if rejected.set_id:
            place = f"{message.topic()}:{message.partition()}:{message.offset()}".encode()
            headers: list[tuple[str, bytes | None]] = [(SET_ASIDE_HEADER, place)]
            self._output.send(OutputRecord(self._names.points, rejected.set_id, _REJECTED, headers))

    def _open(self, partition: int) -> None:
        state, flags = self._partitions[partition], self._source.flags
        if not flags.has_rows:
            return
        if self._store.get(partition, CHECKPOINT_KEY) is None:
            state.lacks_start = self.positions[partition] > 0 and flags.sweep is not False
        if not self._rows.any_in(partition):
            state.caught_up_at = now_ms()
        systems.adopt(flags, self._rows, partition, state, self._source.srids)

    def _check_sets_are_whole(self) -> None:
        is_shared = len(self.positions) < self._source.partitions
        if is_shared and self._source.flags.by and self._rows.ground.has_changes:
            raise Error(
                Code.UNAVAILABLE,
                "metres on the ground need all of a set's rows, and another bridge has some of "
                "the topic's partitions; run only one bridge for this topic",
            )

    def _share_ends_of_table_snapshots(self) -> None:
        ended_here, self._partitions.ended_here = self._partitions.ended_here, []
        if self._announcements is not None:
            for ended in ended_here:
                self._output.send(self._announcements.record(ended))
            for partition, ended, previous_at in self._announcements.due(self.positions):
                self._partitions.hear_of(partition, ended, previous_at)
