"""Keeps a compressed log from exhausting memory.

The client decompresses a whole fetch before any limit on its queue applies, and zstd can make a
megabyte of a hundred bytes. Only a small fetch bounds that, but it costs a trip to the broker for
each batch. So fetches are small where that is cheap, or where a worker may have died of large ones.
"""

from functools import cached_property

from congruo_service.kafka.cluster import Cluster

SMALL_FETCHES = {"fetch.max.bytes": 16 * 1024, "message.max.bytes": 16 * 1024}
"""A larger batch still comes whole. The client wants the second to be no more than the first."""

TRIAL_OFFSETS = 10_000
"""Reading so many offsets in small fetches costs no time to speak of."""
_OFFSETS_AFTER_DEATH = 10_000_000
"""More than a table can have fetched beyond its last commit."""


class FetchSizes:
    def __init__(self, cluster: Cluster, topic: str, has_died: bool) -> None:
        self._cluster, self._topic, self._has_died = cluster, topic, has_died

    def are_small(self, partition: int, start: int, end: int) -> bool:
        """Whether a scan of this range must use small fetches.

        A scan commits nothing, so if large ones killed the worker, they would do so again.
        """
        return end - start <= TRIAL_OFFSETS or start < self._ends_at_death.get(partition, 0)

    def small_until(self, positions: dict[int, int]) -> dict[int, int]:
        """For a table that resumes at these offsets: how far each partition needs small fetches."""
        ends = self._cluster.ends(self._topic, positions)
        return {
            each: max(
                min(at + TRIAL_OFFSETS, ends[each]),
                min(at + _OFFSETS_AFTER_DEATH, self._ends_at_death.get(each, 0), ends[each]),
            )
            for each, at in positions.items()
        }

    @cached_property
    def _ends_at_death(self) -> dict[int, int]:
        """For all partitions, since the one that killed the worker may be assigned later."""
        return self._cluster.ends(self._topic) if self._has_died else {}
