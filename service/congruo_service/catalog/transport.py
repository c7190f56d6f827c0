"""Faust's Kafka driver, changed so that it loses no record, keeps committing and makes no topic.

It also hands Faust a whole fetch from a partition as one message, since Faust spends longer on a
message than the catalog does on a set.
"""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping
from functools import partial
from typing import Any

from aiokafka import client  # type: ignore[import-untyped]
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from congruo_service.catalog.batches import Batch, BatchingThread

_FETCH_SECONDS = 0.25

# aiokafka has no setting for this. A broker would make a deleted topic again with its own defaults,
# which have one partition, and retention in place of compaction.
client.MetadataRequest = partial(client.MetadataRequest, allow_auto_topic_creation=False)


class Consumer(driver.Consumer):
    """It requires agents that acknowledge each partition's records in order."""

    take_over: Callable[[set[TP]], Awaitable[None]]
    """Fences the earlier owners of newly assigned partitions. Their restore waits for it."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._deferred: set[TP] = set()
        """Input partitions that Faust has resumed too early: see `resume_partitions`."""
        self._fetching = asyncio.Lock()
        self._advanced: set[TP] = set()
        super().__init__(*args, **kwargs)

    def backlog(self, tp: TP) -> int | None:
        """The offsets after the group's commit. None until the partition has been fetched."""
        try:
            end = self.highwater(tp)
        except AssertionError:  # The consumer's thread has just lost the partition.
            return None
        return None if end is None else max(0, end - (self._committed_offset.get(tp) or 0))

    def has_advanced(self, tp: TP) -> bool:
        """Whether this process has finished any of the partition's records, or it has none."""
        return tp in self._advanced or self.backlog(tp) == 0

    async def is_member(self) -> bool:
        """Whether the coordinator, asked now, still has this consumer in this generation."""
        thread: Any = self._thread
        heartbeat = thread._ensure_consumer()._coordinator._do_heartbeat()
        answer = asyncio.run_coroutine_threadsafe(heartbeat, thread.thread_loop)
        return bool(await asyncio.wrap_future(answer))

    def _new_consumer_thread(self) -> BatchingThread:
        return BatchingThread(self, loop=self.loop, beacon=self.beacon)

    def _to_message(self, tp: TP, record: Batch) -> Batch:
        record.generation_id = self.app.consumer_generation_id
        return record

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        """Faust drops what it fetches from a paused partition, so no fetch may outlast a seek.

        Faust also pauses all partitions by emptying the set that it passes here, and to aiokafka an
        empty set means "fetch all". So the set is copied.
        """
        async with self._fetching:
            wanted = set(active_partitions or ())
            return await super()._getmany(wanted, min(timeout, _FETCH_SECONDS)) if wanted else {}

    async def seek_wait(self, partitions: Mapping[TP, int]) -> None:
        async with self._fetching:
            await super().seek_wait(partitions)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        async with self._fetching:
            committed = await super().seek_to_committed()
            # With no commit, aiokafka would stay after the records that Faust has dropped.
            unread = [tp for tp, offset in committed.items() if (offset or 0) <= 0]
            if sources := [tp for tp in unread if not self._is_changelog_tp(tp)]:
                await self._thread.seek_to_beginning(*sources)
            return committed

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        # Faust stops the flow only if it had partitions, so new ones could precede their tables.
        self.stop_flow()
        self.app.flow_control.suspend()
        self._deferred.clear()
        try:
            await self.take_over(assigned)
        except Exception as error:
            # aiokafka would log it, and go on.
            self.app._crash(error)
            raise
        await super().on_partitions_assigned(assigned, generation_id)

    def resume_partitions(self, tps: Iterable[TP]) -> None:
        """After a restore Faust resumes the sources, seeks, and then empties the agents' queues.

        What it fetched in between would be lost, so the sources wait for the flow to resume.
        """
        wanted = set(tps)
        self._deferred |= {tp for tp in wanted if not self._is_changelog_tp(tp)}
        super().resume_partitions(wanted - self._deferred)

    def pause_partitions(self, tps: Iterable[TP]) -> None:
        wanted = set(tps)
        self._deferred -= wanted
        super().pause_partitions(wanted)

    def resume_flow(self) -> None:
        super().resume_partitions(self._deferred)
        self._deferred = set()
        super().resume_flow()

    def on_buffer_full(self, tp: TP) -> None:
        """Does nothing, since a full queue blocks the fetcher. Faust's pause could end too soon."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Does nothing. Faust's watchdog only logs, yet crashes on a partition with no position."""

    verify_recovery_event_path = verify_event_path

    async def _add_gap(self, tp: TP, offset_from: int, offset_to: int) -> None:
        """Does nothing. Faust's own commits lag, or stop, at the gaps that compaction leaves."""

    def _new_offset(self, tp: TP) -> int | None:
        acknowledged = self._acked.pop(tp, None)
        self._acked_index.pop(tp, None)
        if not acknowledged:
            return None
        self._advanced.add(tp)
        return max(acknowledged) + 1


class Transport(driver.Transport):
    Consumer = Consumer
