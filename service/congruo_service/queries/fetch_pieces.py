"""Fetches sets' rows from the folds that own them: the rows of every partition, or an error.

Callers that ask at about the same time share one look at the log's ends, and one query to each
owner.
"""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

from congruo import Code, Error
from congruo.errors import invalid
from congruo_schemas.pieces import PiecesQuery, PiecesReply
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.monitoring.health import Health
from congruo_service.queries.router import Owners, Route, Router
from congruo_service.queries.set_rows import SetRows

Pin: TypeAlias = tuple[tuple[int, int], ...] | None
"""The partitions and offsets that the folds must have reached, or None for the log's ends."""

_BATCH_CALLS = 500
_BATCHES_UNDER_WAY = 8


def _owners(cluster: Cluster) -> Owners:
    return Owners(cluster.topic(cluster.names.points).partitions, cluster.owners())


PIECES = Route("pieces", PiecesQuery, PiecesReply, "fold", _owners)


@dataclass(slots=True)
class _Call:
    sets: Sequence[str]
    answer: asyncio.Future[SetRows]


class PieceFetcher:
    """An urgent one makes the folds commit early, rather than wait for their next commit."""

    def __init__(self, cluster: Cluster, router: Router, urgent: bool) -> None:
        self._cluster, self._router, self._urgent = cluster, router, urgent
        self._queued: dict[Pin, list[_Call]] = {}
        self._batches: dict[Pin, set[asyncio.Task[None]]] = {}
        self._gave_up = False

    async def rows(self, sets: Sequence[str], at: dict[int, int] | None = None) -> SetRows:
        """The sets with every event before `at`, or every one acknowledged so far, and maybe more.

        Raises `unavailable` after the job's wait, and `invalid_request` for an `at` past the log.
        """
        pin = None if at is None else tuple(sorted(at.items()))
        call = _Call(sets, asyncio.get_running_loop().create_future())
        self._queued.setdefault(pin, []).append(call)
        if len(self._queued[pin]) == 1:
            asyncio.get_running_loop().call_soon(self._start_batches, pin)
        try:
            async with asyncio.timeout(self._router.patience):
                return await call.answer
        except TimeoutError:
            self._gave_up = True
            raise self._router.gave_up(PIECES) from None

    async def report_stalls(self, health: Health, part: str) -> None:
        """From when a caller gives up until the folds answer again, the worker is not ready."""
        try:
            while True:
                await asyncio.sleep(0.2)
                if self._gave_up:
                    obstacle = self._router.obstacle(PIECES)
                    health.report(part, f"cannot get the sets' sketches: {obstacle}")
                    self._gave_up = False
                    with suppress(Error):
                        await self.rows([])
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
        sets = list({name for call in calls for name in call.sets})
        question = _RowsQuestion(self._cluster, sets, pin, self._urgent)
        outcome: SetRows | Exception
        try:
            outcome = question.rows(await self._router.ask(PIECES, question))
        except Exception as error:
            outcome = error
            self._gave_up |= isinstance(error, Error) and error.code == Code.UNAVAILABLE
        for call in calls:
            if call.answer.done():
                continue
            if isinstance(outcome, SetRows):
                call.answer.set_result(outcome)
            else:
                call.answer.set_exception(outcome)


class _RowsQuestion:
    def __init__(self, cluster: Cluster, sets: list[str], pin: Pin, urgent: bool) -> None:
        self._cluster, self._sets, self._pin, self._urgent = cluster, sets, pin, urgent
        self._topic = Topic("", "", 0)
        self._offsets: dict[int, int] = {}

    async def partitions(self) -> list[int]:
        await asyncio.to_thread(self._find_offsets)
        return list(self._offsets)

    def query(self, partitions: list[int]) -> PiecesQuery:
        pin = {each: self._offsets[each] for each in partitions}
        return PiecesQuery(
            points_topic_id=self._topic.id, sets=self._sets, pin=pin, urgent=self._urgent
        )

    def rows(self, replies: list[PiecesReply]) -> SetRows:
        found = SetRows(self._topic, {}, {})
        for reply in replies:
            found.positions.update(reply.positions)
            for name, partition, row in reply.rows:
                found.rows.setdefault(name, {})[partition] = row
            for name, partition, history in reply.histories:
                found.histories.setdefault(name, {})[partition] = history
        return found

    def _find_offsets(self) -> None:
        """They are kept between attempts, so that a fold which lags can still reach them."""
        cluster, pin = self._cluster, self._pin
        topic = cluster.topic(cluster.names.points)
        if topic.id == self._topic.id:
            return
        ends = cluster.ends(topic.name, range(topic.partitions))
        for partition, offset in pin or ():
            if offset > ends.get(partition, 0):
                raise invalid(
                    f"'at' has offset {offset:,} for partition {partition}, which ends at "
                    f"{ends.get(partition, 0):,}; send back the 'at' of an earlier result"
                )
        self._topic = topic
        self._offsets = ends if pin is None else {each: dict(pin).get(each, 0) for each in ends}
