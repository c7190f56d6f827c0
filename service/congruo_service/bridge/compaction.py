"""Notices when compaction may have removed a delete that the bridge had not read.

A compacted topic keeps a tombstone for `delete.retention.ms`. So a gap in the offsets hides none
while the bridge has been at the partition's end within that time.
"""

from congruo_service.bridge.partition_state import Doubt, PartitionState
from congruo_service.kafka.cluster import Cluster
from congruo_service.runtime.clock import now_ms

_LOOK_MS = 2000


class Compaction:
    def __init__(self, cluster: Cluster, topic: str) -> None:
        self._cluster, self._topic = cluster, topic
        self._looked_at, self._ends = 0, dict[int, int]()
        self._kept_ms: int | None = None
        """None if the topic is not compacted."""

    def look(self, positions: dict[int, int], states: dict[int, PartitionState]) -> None:
        """Call it before each batch. It notes when each partition was last read to its end."""
        if (now := now_ms()) - self._looked_at < _LOOK_MS:
            return
        for partition, end in self._ends.items():
            # Each change to the state is a commit, so an idle bridge makes few.
            is_old = self._looked_at - states[partition].caught_up_at > (self._kept_ms or 0) / 10
            if positions[partition] >= end and is_old:
                states[partition].caught_up_at = self._looked_at
        config = self._cluster.config(self._topic)
        is_compacted = "compact" in config.get("cleanup.policy", "")
        self._kept_ms = int(config.get("delete.retention.ms", 0)) if is_compacted else None
        self._ends = self._cluster.ends(self._topic, positions) if is_compacted else {}
        self._looked_at = now

    def note_gap(self, state: PartitionState) -> None:
        """Call it for a gap in the offsets. The rows become doubtful if it may hide a tombstone."""
        if self._kept_ms is not None and (now := now_ms()) - state.caught_up_at > self._kept_ms:
            state.doubt_all(Doubt.LOST_DELETES)
            state.caught_up_at = now
