"""Tells all of a topic's bridges that a table snapshot has ended, which only one of them sees."""

from collections import defaultdict
from collections.abc import Iterator

import msgspec

from congruo_service.bridge.table_snapshots import Ended
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.tail import Tail
from congruo_service.state.processor import OutputRecord


class Announcements:
    def __init__(self, cluster: Cluster, topic: str, changelog_id: str) -> None:
        self._cluster, self._topic, self._key = cluster, topic, f"{changelog_id} ".encode()
        self._tail = Tail(cluster, [cluster.names.bridge_snapshots], from_start=True)
        self._last_two: dict[str, list[Ended]] = defaultdict(list)
        self._ends: dict[str, dict[int, int]] = {}

    def record(self, ended: Ended) -> OutputRecord:
        topic = self._cluster.names.bridge_snapshots
        return OutputRecord(topic, self._key + ended.table.encode(), msgspec.json.encode(ended))

    def due(self, positions: dict[int, int]) -> Iterator[tuple[int, Ended, int]]:
        """Yields a partition, a table's latest end of a snapshot, and the time of the end before.

        A partition is told of an end once: when it has been read as far as it went when the end was
        heard, and so has had all of that snapshot's rows.
        """
        heard = set()
        for record in self._tail.poll(0):
            if (record.key() or b"").startswith(self._key) and (value := record.value()):
                ended = msgspec.json.decode(value, type=Ended)
                known = sorted({*self._last_two[ended.table], ended}, key=lambda each: each.at)
                self._last_two[ended.table] = known[-2:]
                heard.add(ended.table)
        if heard:
            now = self._cluster.ends(self._topic, positions)
            self._ends.update((table, dict(now)) for table in heard)
        for table, ends in self._ends.items():
            *earlier, latest = self._last_two[table]
            for partition in [each for each, end in ends.items() if positions[each] >= end]:
                del ends[partition]
                yield partition, latest, earlier[0].at if earlier else 0

    def close(self) -> None:
        self._tail.close()
