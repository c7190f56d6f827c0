"""Turns a batch of the topic's records into rows, point events and dead letters."""

from typing import NamedTuple

from confluent_kafka import Message

from congruo import Code
from congruo.errors import invalid
from congruo_service.bridge.announcements import Announcements
from congruo_service.bridge.appends import Appends
from congruo_service.bridge.events import NetEvents
from congruo_service.bridge.fields import Fields, Rejected
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.partitions import Partitions
from congruo_service.bridge.rows import Rows
from congruo_service.bridge.upserts import Upserts
from congruo_service.bridge.usual_rows import UsualRows
from congruo_service.kafka.names import SET_ASIDE_HEADER, Names
from congruo_service.monitoring import metrics
from congruo_service.state.processor import Output, OutputRecord, Processor, within
from congruo_service.state.store import Row, Store

_MOST_HELD_BYTES = 4 * 1024 * 1024
_REJECTED = b'{"op":"rejected"}'
"""No valid event, so the fold counts it against its set."""


class Source(NamedTuple):
    """A topic, and how to read it."""

    flags: Flags
    decoder: Decoder
    partitions: int
    announcements: Announcements | None = None


class Bridge(Processor):
    def __init__(
        self, source: Source, names: Names, store: Store, output: Output, most_row_bytes: int
    ) -> None:
        self.positions = {}
        self._names, self._output, self._announcements = names, output, source.announcements
        self._events, self._records = NetEvents(), 0
        self._rows = Rows(store, self._events, most_row_bytes)
        fields = Fields(source.flags)
        self._partitions = Partitions(store, self._rows, fields, source.partitions)
        self._usual = UsualRows(fields, self._rows, self._partitions)
        self._apply = (
            Upserts(source.decoder, fields, self._rows, self._partitions)
            if source.flags.has_rows
            else Appends(source.decoder, fields, self._events)
        ).apply

    def __len__(self) -> int:
        return len(self._rows) + len(self._partitions.changed())

    def process(self, messages: list[Message], most_bytes: int) -> int:
        messages = within(most_bytes, messages)
        self._partitions.load(self.positions)
        positions, latest, usual = self.positions, self._partitions.latest, self._usual
        for message, change in zip(messages, usual.read(messages), strict=True):
            if message.error() and self.skip_notice(message):
                continue
            # Calls that would only tell the type checker that these are there cost a tenth.
            partition: int = message.partition()  # type: ignore[assignment]
            try:
                if change is None or not usual.apply(change, message, partition):
                    self._apply(message, partition)
            except Rejected as rejected:
                self._set_aside(message, rejected)
            except RecursionError:
                self._set_aside(message, Rejected(invalid("the record is nested too deep"), None))
            latest[partition] = message
            positions[partition] = message.offset() + 1  # type: ignore[operator]
            self._records += 1
        self._share_ends_of_snapshots()
        self._partitions.sweep_some()
        if self._events.size > _MOST_HELD_BYTES:
            self._send_events()
        return len(messages)

    def drain(self) -> list[Row]:
        self._send_events()
        return self._rows.drain() + self._partitions.drain()

    def committed(self, seconds: float) -> None:
        metrics.BRIDGE_RECORDS.inc(self._records)
        metrics.BRIDGE_SWEPT.inc(self._partitions.swept)
        self._records = self._partitions.swept = 0

    @property
    def has_work(self) -> bool:
        return self._partitions.is_sweeping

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

    def _share_ends_of_snapshots(self) -> None:
        ended_here, self._partitions.ended_here = self._partitions.ended_here, None
        if self._announcements is not None:
            if ended_here is not None:
                self._output.send(self._announcements.record(ended_here))
            for partition, ended in self._announcements.due(self.positions):
                self._partitions.hear_of(partition, ended)
