"""Fetches sets' pieces from the folds that own them: all of the pieces, or an error.

Callers that ask at about the same time share one pin of the log's ends and one query to each owner.
"""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

from congruo import Code, Error
from congruo.errors import invalid
from congruo_schemas.pieces import PiecesQuery, PiecesReply
from congruo_service import peers
from congruo_service.context import Context
from congruo_service.kafka.cluster import Topic
from congruo_service.snapshot import Snapshot

PIECES_ROUTE = "/internal/pieces"

Pin: TypeAlias = tuple[tuple[int, int], ...] | None
"""Partitions and offsets, or None for the log's ends."""

_BATCH_CALLS = 500
_BATCHES_UNDER_WAY = 8
_RETRY_SECONDS = 0.1


@dataclass(slots=True)
class _Call:
    sets: Sequence[str]
    answer: asyncio.Future[Snapshot]


class Gatherer:
    def __init__(self, context: Context, urgent: bool) -> None:
        self._context = context
        self._urgent = urgent
        self._queued: dict[Pin, list[_Call]] = {}
        self._batches: dict[Pin, set[asyncio.Task[None]]] = {}
        self._owners: dict[int, str] = {}
        self._obstacle = "no fold has answered yet"
        self._gave_up = False

    async def snapshot(self, sets: Sequence[str], at: dict[int, int] | None = None) -> Snapshot:
        """The sets with every event before `at`, or every one acknowledged so far, and maybe more.

        Raises `unavailable` after the job's wait, and `invalid_request` for an `at` past the log.
        """
        pin = None if at is None else tuple(sorted(at.items()))
        call = _Call(sets, asyncio.get_running_loop().create_future())
        self._queued.setdefault(pin, []).append(call)
        if len(self._queued[pin]) == 1:
            asyncio.get_running_loop().call_soon(self._start_batches, pin)
        patience = self._context.settings.job_wait_seconds
        try:
            async with asyncio.timeout(patience):
                return await call.answer
        except TimeoutError:
            self._gave_up = True
            message = f"gave up after {patience:g} s: {self._obstacle}"
            raise Error(Code.UNAVAILABLE, message) from None

    async def report_stalls(self, part: str) -> None:
        """From when a caller gives up until the folds answer again, the worker is not ready."""
        health = self._context.health
        try:
            while True:
                await asyncio.sleep(0.2)
                if self._gave_up:
                    health.report(part, f"cannot get the sets' sketches: {self._obstacle}")
                    self._gave_up = False
                    with suppress(Error):
                        await self.snapshot([])
                        health.clear(part)
        finally:
            health.clear(part)

    def _start_batches(self, pin: Pin) -> None:
        batches = {task for task in self._batches.pop(pin, ()) if not task.done()}
        calls = [call for call in self._queued.pop(pin, ()) if not call.answer.done()]
        while calls and len(batches) < _BATCHES_UNDER_WAY:
            batch = asyncio.create_task(self._serve(calls[:_BATCH_CALLS], pin))
            batch.add_done_callback(lambda _: self._start_batches(pin))
            batches.add(batch)
            del calls[:_BATCH_CALLS]
        if calls:
            self._queued[pin] = calls
        if batches:
            self._batches[pin] = batches

    async def _serve(self, calls: list[_Call], pin: Pin) -> None:
        """The pin is kept between attempts, so that a fold which lags can still reach it."""
        pinned: tuple[Topic, dict[int, int]] | None = None
        sets = list({name for call in calls for name in call.sets})
        while not all(call.answer.done() for call in calls):
            try:
                if pinned is None or not await asyncio.to_thread(self._still_stands, pinned[0]):
                    pinned = await asyncio.to_thread(self._pin, pin)
                _settle(calls, await self._fetch(sets, *pinned))
            except Exception as error:
                if not isinstance(error, Error) or error.code != Code.UNAVAILABLE:
                    return _settle(calls, error)
                self._obstacle, self._owners = error.message, {}
                await asyncio.sleep(_RETRY_SECONDS)
        return None

    def _still_stands(self, topic: Topic) -> bool:
        return self._context.cluster.topic(topic.name).id == topic.id

    def _pin(self, pin: Pin) -> tuple[Topic, dict[int, int]]:
        cluster = self._context.cluster
        topic = cluster.topic(cluster.names.points)
        ends = cluster.ends(topic.name, range(topic.partitions))
        for partition, offset in pin or ():
            if offset > ends.get(partition, 0):
                raise invalid(
                    f"'at' has offset {offset:,} for partition {partition}, which ends at "
                    f"{ends.get(partition, 0):,}; send back the 'at' of an earlier result"
                )
        return topic, ends if pin is None else {each: dict(pin).get(each, 0) for each in ends}

    async def _fetch(self, sets: list[str], topic: Topic, pin: dict[int, int]) -> Snapshot:
        local = self._context.shelf.positions
        if pin.keys() - local.keys() - self._owners.keys():
            self._owners = await asyncio.to_thread(self._context.cluster.owners)
        shares: dict[str, dict[int, int]] = defaultdict(dict)
        for partition, offset in pin.items():
            owner = self._context.url if partition in local else self._owners.get(partition)
            if owner is None:
                raise Error(
                    Code.UNAVAILABLE,
                    f"no worker folds partition {partition} of {topic.name}; "
                    "start one with the fold role",
                )
            shares[owner][partition] = offset
        query = PiecesQuery(points_topic_id=topic.id, sets=sets, pin={}, urgent=self._urgent)
        replies = await asyncio.gather(
            *(
                self._ask(url, query.model_copy(update={"pin": part}))
                for url, part in shares.items()
            )
        )
        snapshot = Snapshot(topic, {}, {})
        for reply in replies:
            snapshot.positions.update(reply.positions)
            for name, partition, row in reply.rows:
                snapshot.rows.setdefault(name, {})[partition] = row
        return snapshot

    async def _ask(self, url: str, query: PiecesQuery) -> PiecesReply:
        return await peers.ask(
            self._context,
            url,
            query,
            route=PIECES_ROUTE,
            reply=PiecesReply,
            locally=self._context.shelf.read,
        )


def _settle(calls: list[_Call], outcome: Snapshot | Exception) -> None:
    for call in calls:
        if call.answer.done():
            continue
        if isinstance(outcome, Snapshot):
            call.answer.set_result(outcome)
        else:
            call.answer.set_exception(outcome)
