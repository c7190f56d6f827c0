"""The bridge's transactional table: the user's topic in, and a row for each of its keys."""

import hashlib
from collections.abc import Iterator
from contextlib import closing

from confluent_kafka import TopicPartition

from congruo import Code, Error
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.bridge.announcements import Announcements
from congruo_service.bridge.checkpoint import FORMAT, Checkpoint
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.names import BridgeNames
from congruo_service.bridge.processor import Bridge, Source
from congruo_service.kafka import changelog, clients, topics
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.topic_spec import WITH_TOMBSTONES, TopicSpec
from congruo_service.monitoring import metrics
from congruo_service.state.processor import Output
from congruo_service.state.store import Store
from congruo_service.state.table import Position, Table

_CLIENT_ID = "congruo-bridge@"


class BridgeTable(Table):
    name = "bridge"
    folder = "rows"

    def __init__(self, cluster: Cluster, topic: str, flags: Flags, decoder: Decoder) -> None:
        self._cluster, self._flags, self._decoder = cluster, flags, decoder
        own = BridgeNames.of(cluster.names, topic)
        self.input, self.changelog, self.group = topic, own.changelog, own.group
        self.client_id = _CLIENT_ID + hashlib.sha256(ascii(str(flags)).encode()).hexdigest()[:16]
        self.points_topic_id = ""
        self._reset = f"stop the bridges and run `congruo bridge {topic} --reset`"

    def ensure_topics(self) -> None:
        names = self._cluster.names
        self._partitions = self._cluster.topic(self.input).partitions
        self._shares_snapshots = self._flags.has_rows and self._partitions > 1
        self.outputs = (names.points, names.dead_letters)
        self.outputs += (names.bridge_snapshots,) * self._shares_snapshots
        own = TopicSpec(
            self.changelog,
            WITH_TOMBSTONES.preferring(topics.LARGE_RECORDS),
            sized_like=self.input,
            grows=True,
            if_records_lost=f"clear the topic's sets, {self._reset}",
        )
        found = topics.ensure(self._cluster, [*self.outputs, own])
        topics.check_policies(self._cluster, [*self.outputs, own])
        self.points_topic_id = found[names.points].id
        self._changelog_id = found[self.changelog].id

    def processor(self, store: Store, output: Output) -> Bridge:
        announcements = None
        if self._shares_snapshots:
            announcements = Announcements(self._cluster, self.input, self._changelog_id)
        source = Source(self._flags, self._decoder, self._partitions, announcements)
        most_row_bytes = output.most_record_bytes[self.changelog]
        return Bridge(source, self._cluster.names, store, output, most_row_bytes)

    def encode_checkpoint(self, position: Position) -> bytes:
        return Checkpoint(
            format=FORMAT,
            flags=str(self._flags),
            input_topic_id=position.input_topic_id,
            input_partitions=self._partitions,
            changelog_topic_id=position.changelog_topic_id,
            points_topic_id=self.points_topic_id,
            next_offset=position.next_offset,
        ).to_bytes()

    def decode_checkpoint(self, stored: bytes) -> Position:
        found = Checkpoint.from_bytes(stored)
        if found.flags != str(self._flags):
            raise Error(
                Code.INCOMPATIBLE_STATE,
                f"{self.input} has been bridged with `{found.flags}`, not `{self._flags}`; "
                f"pass the same flags or, to change them, {self._reset}",
            )
        if found.points_topic_id != self.points_topic_id:
            raise self.replaced(self._cluster.names.points)
        if self._flags.has_rows and found.input_partitions < self._partitions:
            raise Error(
                Code.HISTORY_TRUNCATED,
                f"{self.input} has grown from {found.input_partitions} partitions to "
                f"{self._partitions}, so a key may have left its row behind in another; "
                f"delete the topic, have it filled afresh, {self._reset}",
            )
        return Position(found.input_topic_id, found.changelog_topic_id, found.next_offset)

    def replaced(self, topic: str) -> Error:
        return Error(
            Code.HISTORY_TRUNCATED,
            f"the topic {topic} was deleted and made again, so the bridge's rows no longer match "
            f"it; {self._reset}",
        )

    def overtaken(self, partition: int, offset: int, start: int, end: int) -> Error:
        return Error(
            Code.HISTORY_TRUNCATED,
            f"the bridge has stopped at offset {offset:,} of partition {partition}, but "
            f"{self.input} now holds only {start:,} to {end:,}, so records are lost; "
            f"{self._reset}, and have every row written again",
        )

    def first_offset(self, log_start: int) -> int:
        return log_start

    def check_first_write(self) -> Iterator[None]:
        """Other partitions may have been bridged, or all of them before the changelog was lost."""
        self.check_other_bridges()
        has_committed = self._group_has_offsets()
        ends = self._cluster.ends(self.changelog, range(self._partitions))
        with closing(changelog.reader(self._cluster)) as consumer:
            for partition, end in ends.items():
                with closing(changelog.read(consumer, self.changelog, partition, 0, end)) as read:
                    for records in read:
                        for record in records:
                            if record.key() == CHECKPOINT_KEY:
                                self.decode_checkpoint(record.value() or b"")
                                return
                        yield
        if has_committed:
            raise Error(
                Code.HISTORY_TRUNCATED,
                f"the group {self.group} has bridged records, but {self.changelog} is empty, so "
                f"their points would be sent twice; clear the topic's sets, {self._reset}",
            )

    def check_other_bridges(self) -> None:
        if any(each.client_id != self.client_id for each in self._cluster.members(self.group)):
            raise Error(
                Code.INCOMPATIBLE_STATE,
                f"another bridge is reading {self.input} with other flags than `{self._flags}`; "
                "pass the same. One that was killed counts until its session times out",
            )

    def report_restore(self, remaining_offsets: int) -> None:
        metrics.RESTORE_REMAINING.set(remaining_offsets)

    def _group_has_offsets(self) -> bool:
        places = [TopicPartition(self.input, each) for each in range(self._partitions)]
        with (
            closing(clients.consumer(self._cluster.settings, self.group)) as consumer,
            clients.trying_to(f"read the offsets of {self.group}"),
        ):
            found = consumer.committed(places, clients.TIMEOUT_SECONDS)
        return any(each.offset > 0 for each in found)
