"""Keeps a table that needs every record from committing input that compaction has thinned.

A topic's policy shows that it is compacted now, but not that it once was. So if the offsets read
have a gap, the records from before this task, when nobody watched the policy, are counted.
"""

from collections.abc import Generator
from contextlib import closing

from congruo import Code, Error
from congruo_service.kafka import holes
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.fetches import FetchSizes
from congruo_service.state.table import Table


class InputAudit:
    def __init__(
        self, cluster: Cluster, table: Table, committed: dict[int, int], fetches: FetchSizes
    ) -> None:
        self._cluster, self._table, self._fetches = cluster, table, fetches
        self._unwatched_ends = cluster.ends(table.input, committed) if table.if_input_lost else {}
        self._has_gap = False

    @property
    def is_due(self) -> bool:
        """If so, nothing may be committed until `steps` has ended."""
        return self._has_gap and bool(self._unwatched_ends)

    def note(self, offsets: int, records: int) -> None:
        """So many records have been read, from so many offsets."""
        if offsets > records and self._table.if_input_lost:
            self._has_gap = True

    def steps(self, committed: dict[int, int]) -> Generator[None, None, None]:
        """Raises `history_truncated` if records are gone."""
        topic = self._table.input
        for partition, end in self._unwatched_ends.items():
            start = committed[partition]
            if start >= end:
                continue
            is_small = self._fetches.are_small(partition, start, end)
            with closing(
                holes.removed_records(self._cluster, topic, partition, start, end, is_small)
            ) as looks:
                for is_holed in looks:
                    if is_holed:
                        raise Error(
                            Code.HISTORY_TRUNCATED,
                            f"{topic} was once compacted, and partition {partition} has lost "
                            f"records from offset {start:,} on; {self._table.if_input_lost}",
                        )
                    yield
        self._unwatched_ends = {}

    def check_policy(self) -> None:
        """Before a commit, since compaction may have been turned on since the last look."""
        if self._has_gap:
            if "compact" in self._cluster.config(self._table.input).get("cleanup.policy", ""):
                raise Error(Code.UNAVAILABLE, f"the topic {self._table.input} is compacted")
            self._has_gap = False
