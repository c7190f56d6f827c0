"""Keeps a table that needs every record from committing input that compaction has thinned.

A topic's policy shows that it is compacted now, but not that it once was. So if the offsets read
have a gap, the records from before this worker began to watch the policy are counted.
"""

import math
import time
from collections.abc import Collection, Generator
from contextlib import closing

from congruo import Code, Error
from congruo_service.kafka import holes
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.fetches import FetchSizes
from congruo_service.state.table import Table

CHECK_TOPICS_SECONDS = 5
_LAPSE_SECONDS = CHECK_TOPICS_SECONDS + 3


class PolicyWatch:
    """It outlasts tasks. Counting takes a while, and would otherwise follow every rebalance."""

    def __init__(self, cluster: Cluster, table: Table) -> None:
        self._cluster, self._table = cluster, table
        self._checked_at = -math.inf
        self._first_ends: dict[int, int] = {}

    def check(self) -> None:
        """Has the table check its topics. After a lapse, the watch begins again."""
        cluster, table = self._cluster, self._table
        table.ensure_topics()
        if table.if_input_lost and self._has_lapsed():
            partitions = range(cluster.topic(table.input).partitions)
            self._first_ends = cluster.ends(table.input, partitions)
        self._checked_at = time.monotonic()

    def unwatched_ends(self, partitions: Collection[int]) -> dict[int, int]:
        if self._has_lapsed():
            return self._cluster.ends(self._table.input, partitions)
        return {each: self._first_ends.get(each, 0) for each in partitions}

    def _has_lapsed(self) -> bool:
        return time.monotonic() - self._checked_at > _LAPSE_SECONDS


class InputAudit:
    def __init__(
        self, cluster: Cluster, table: Table, unwatched_ends: dict[int, int], fetches: FetchSizes
    ) -> None:
        self._cluster, self._table, self._fetches = cluster, table, fetches
        self._unwatched_ends = unwatched_ends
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
