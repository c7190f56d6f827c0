"""Carries the end of a snapshot from the partition that saw it to all the topic's bridges."""

from collections.abc import Iterable

import msgspec

from congruo_service.bridge.snapshots import Ended
from congruo_service.client.reading import Tail
from congruo_service.kafka.cluster import Cluster
from congruo_service.state.processor import OutputRecord


class Announcements:
    def __init__(self, cluster: Cluster, topic: str, changelog_id: str) -> None:
        self._cluster, self._topic, self._key = cluster, topic, changelog_id.encode()
        self._tail = Tail(cluster, [cluster.names.bridge_snapshots], from_start=True)
        self._latest: Ended | None = None
        self._ends: dict[int, int] = {}

    def record(self, ended: Ended) -> OutputRecord:
        topic = self._cluster.names.bridge_snapshots
        return OutputRecord(topic, self._key, msgspec.json.encode(ended))

    def due(self, positions: dict[int, int]) -> Iterable[tuple[int, Ended]]:
        """The latest, once for each partition, when that has been read as far as it then went."""
        for record in self._tail.poll(0):
            if record.key() == self._key and (value := record.value()):
                self._latest = msgspec.json.decode(value, type=Ended)
                self._ends = self._cluster.ends(self._topic, positions)
        reached = [each for each, end in self._ends.items() if positions[each] >= end]
        for partition in reached:
            del self._ends[partition]
        return [(partition, self._latest) for partition in reached if self._latest]

    def close(self) -> None:
        self._tail.close()
