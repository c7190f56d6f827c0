"""The bridge's transactional table: the user's topic in, and a row for each of its keys."""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from itertools import islice

from congruo import Code, Error
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.bridge import claims, doubts, systems
from congruo_service.bridge.announcements import Announcements
from congruo_service.bridge.checkpoint import FORMAT, Checkpoint
from congruo_service.bridge.compaction import Compaction
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.names import BridgeNames
from congruo_service.bridge.processor import Bridge, Source
from congruo_service.kafka import changelog, topics
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.topic_spec import WITH_TOMBSTONES, TopicSpec
from congruo_service.monitoring import metrics
from congruo_service.monitoring.health import Health
from congruo_service.state.processor import Output
from congruo_service.state.store import Store
from congruo_service.state.table import Position, Table

_ROWS = "bridge rows"
"""The name under which the readiness probe shows the bridge's doubts."""
_CLIENT_ID = "congruo-bridge@"


class BridgeTable(Table):
    name = "bridge"
    folder = "rows"

    def __init__(
        self, cluster: Cluster, topic: str, flags: Flags, decoder: Decoder, health: Health
    ) -> None:
        self._cluster, self._flags, self._decoder, self._health = cluster, flags, decoder, health
        own = BridgeNames.of(cluster.names, topic)
        self.input, self.changelog, self.group = topic, own.changelog, own.group
        meaning = ascii(f"{flags} {flags.system}".rstrip())
        self.client_id = _CLIENT_ID + hashlib.sha256(meaning.encode()).hexdigest()[:16]
        self._claims_sets = flags.has_rows and flags.by is None
        self._reset = f"stop the bridges and run `congruo bridge {topic} --reset`"

    def ensure_topics(self) -> None:
        names = self._cluster.names
        self._partitions = self._cluster.topic(self.input).partitions
        self._announces_ends = self._flags.has_rows and self._partitions > 1
        self.outputs = (names.points, names.dead_letters)
        if self._announces_ends or self._claims_sets:
            self.outputs += (names.bridge_snapshots,)
        own = TopicSpec(
            self.changelog,
            WITH_TOMBSTONES.preferring(topics.LARGE_RECORDS),
            sized_like=self.input,
            grows=True,
            if_records_lost=f"clear the topic's sets, {self._reset}",
        )
        found = topics.ensure(self._cluster, [*self.outputs, own])
        topics.check_policies(self._cluster, [*self.outputs, own])
        self._points_id = found[names.points].id
        self._changelog_id = found[self.changelog].id

    def processor(self, store: Store, output: Output) -> Bridge:
        cluster, flags, announcements = self._cluster, self._flags, None
        if self._claims_sets:
            claims.claim(cluster, self.input, flags.set_prefix)
        self._health.report(_ROWS, "being checked", logging.DEBUG)
        if self._announces_ends:
            announcements = Announcements(self._cluster, self.input, self._changelog_id)
        source = Source(
            flags,
            self._decoder,
            self._partitions,
            announcements,
            Compaction(cluster, self.input) if flags.has_rows else None,
            cache(self._first_srids),
            self._report,
        )
        most_row_bytes = output.most_record_bytes[self.changelog]
        return Bridge(source, self._cluster.names, store, output, most_row_bytes)

    def encode_checkpoint(self, position: Position) -> bytes:
        return Checkpoint(
            format=FORMAT,
            flags=str(self._flags),
            input_topic_id=position.input_topic_id,
            input_partitions=self._partitions,
            changelog_topic_id=position.changelog_topic_id,
            points_topic_id=self._points_id,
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
        if found.points_topic_id != self._points_id:
            raise self.replaced(self._cluster.names.points)
        if self._flags.has_rows and found.input_partitions < self._partitions:
            raise Error(
                Code.HISTORY_TRUNCATED,
                f"{self.input} has grown from {found.input_partitions} partitions to "
                f"{self._partitions}, so a key may have left its row behind in another; "
                f"{doubts.empty_and_reset(self.input)}",
            )
        return Position(found.input_topic_id, found.changelog_topic_id, found.next_offset)

    def replaced(self, topic: str) -> Error:
        return Error(
            Code.HISTORY_TRUNCATED,
            f"the topic {topic} was deleted and made again, so the bridge's rows no longer match "
            f"it; {self._reset}, which says if anything must be done first",
        )

    def overtaken(self, partition: int, offset: int, start: int, end: int) -> Error:
        return Error(
            Code.HISTORY_TRUNCATED,
            f"the bridge has stopped at offset {offset:,} of partition {partition}, but "
            f"{self.input} now holds only {start:,} to {end:,}, so records are lost; "
            f"{doubts.TAKE_SNAPSHOT}, or write every row again; then stop the bridges and run "
            f"`congruo bridge {self.input} --reset --sweep`",
        )

    def first_offset(self, log_start: int) -> int:
        return log_start

    def check_first_write(self) -> Iterator[None]:
        """Raises if other partitions were bridged with other flags, or the changelog was lost."""
        self.check_other_bridges()
        committed = self._cluster.committed(self.group, self._cluster.topic(self.input))
        ends = self._cluster.ends(self.changelog, range(self._partitions))
        with closing(changelog.batches(self._cluster, self.changelog, ends)) as batches:
            for batch in batches:
                for record in batch:
                    if record.key() == CHECKPOINT_KEY:
                        self.decode_checkpoint(record.value() or b"")
                        return
                yield
        if any(each.offset > 0 for each in committed):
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

    def _report(self, found: list[str]) -> None:
        metrics.BRIDGE_DOUBTS.set(len(found))
        self._health.show(_ROWS, ". Also, ".join(found).replace("TOPIC", self.input) or None)

    def _first_srids(self) -> set[int]:
        with closing(changelog.all_records(self._cluster, self.input)) as found:
            first = islice(found, systems.SAMPLE_RECORDS)
            return systems.srids_in(first, self._decoder, self._flags.geometry or "")
