"""Queries for the folds: sets' rows from every partition, their ids, and forgetting them."""

import asyncio
import heapq
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby, islice

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.errors import invalid
from congruo.sketch import row
from congruo_schemas.pieces import ForgetQuery, IdsQuery, IdsReply, PiecesQuery, PiecesReply
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.monitoring.health import Health
from congruo_service.queries.router import Owners, Route, Router, StandIns
from congruo_service.queries.set_rows import SetRows
from congruo_service.runtime.batches import Batches
from congruo_service.runtime.retry import until_available

_BATCH_CALLS = 500
_BATCHES_AT_ONCE = 8


def _owners(cluster: Cluster) -> Owners:
    return Owners(cluster.topic(cluster.names.points).partitions, cluster.owners())


PIECES = Route("pieces", PiecesQuery, PiecesReply, "fold", _owners)
STANDBY_PIECES = Route("standby-pieces", PiecesQuery, PiecesReply, "fold", _owners)
IDS = Route("ids", IdsQuery, IdsReply, "fold", _owners)
FORGET = Route("forget", ForgetQuery, IdsReply, "fold", _owners)
_STAND_INS = StandIns(STANDBY_PIECES, Cluster.standbys)


async def set_ids(router: Router, after: str, limit: int) -> list[str]:
    """The first `limit` ids after this one, in the order of their bytes."""
    cluster = router.cluster
    topic = await asyncio.to_thread(cluster.topic, cluster.names.points)
    replies = await router.ask(
        IDS, lambda own: IdsQuery(partitions=own, after=after, limit=limit), range(topic.partitions)
    )
    merged = heapq.merge(*(reply.sets for reply in replies))
    return [name for name, _ in islice(groupby(merged), limit)]


async def forget(router: Router, rows: SetRows, names: Collection[str]) -> None:
    """Has the folds drop these sets' pieces, but for any that has changed since the rows."""
    ends: dict[int, dict[str, int]] = {}
    for name in names:
        for partition, stored in rows.rows.get(name, {}).items():
            ends.setdefault(partition, {})[name] = row.span(stored)[1]

    def query(own: list[int]) -> ForgetQuery:
        return ForgetQuery(points_topic_id=rows.topic.id, ends={each: ends[each] for each in own})

    await router.ask(FORGET, query, ends)


class PieceFetcher:
    """Callers that ask at about the same time share a look at the log's ends, and the queries."""

    def __init__(self, router: Router, field: Field) -> None:
        self._router, self._field = router, field
        self._batches = {
            urgent: Batches(partial(self._for_each, urgent), _BATCH_CALLS, _BATCHES_AT_ONCE)
            for urgent in (True, False)
        }
        self._gave_up = False

    async def rows(self, sets: Sequence[str], urgent: bool, at: dict[int, int] | None) -> SetRows:
        try:
            async with asyncio.timeout(self._router.patience):
                if at is None:
                    return await self._batches[urgent](sets)
                return await self._fetch(sets, urgent, at)
        except (Error, TimeoutError) as error:
            if isinstance(error, Error) and error.code != Code.UNAVAILABLE:
                raise
            self._gave_up = True
            raise self._router.gave_up(PIECES) from None

    async def report_stalls(self, health: Health) -> None:
        """From when a caller gives up until the folds answer again, the worker is not ready."""
        try:
            while True:
                await asyncio.sleep(0.2)
                if self._gave_up:
                    obstacle = self._router.obstacle(PIECES)
                    health.report("answers", f"cannot get the sets' sketches: {obstacle}")
                    self._gave_up = False
                    with suppress(Error):
                        await self.rows([], False, None)
                        health.clear("answers")
        finally:
            health.clear("answers")

    async def _for_each(self, urgent: bool, calls: list[Sequence[str]]) -> list[SetRows]:
        sets = list({name for call in calls for name in call})
        return [await self._fetch(sets, urgent, None)] * len(calls)

    async def _fetch(self, sets: Sequence[str], urgent: bool, at: dict[int, int] | None) -> SetRows:
        topic, offsets = await until_available(
            partial(asyncio.to_thread, self._offsets, at), show=partial(self._router.note, PIECES)
        )

        def query(own: list[int]) -> PiecesQuery:
            pin = {each: offsets[each] for each in own}
            return PiecesQuery(points_topic_id=topic.id, sets=list(sets), pin=pin, urgent=urgent)

        replies = await self._router.ask(PIECES, query, offsets, _STAND_INS if urgent else None)
        is_from_standby = any(reply.is_from_standby for reply in replies)
        found = SetRows(topic, self._field, {}, {}, is_from_standby=is_from_standby)
        for reply in replies:
            found.positions.update(reply.positions)
            found.forgotten.update(reply.forgotten)
            for name, partition, stored in reply.rows:
                found.rows.setdefault(name, {})[partition] = stored
            for name, partition, history in reply.histories:
                found.histories.setdefault(name, {})[partition] = history
        return found

    def _offsets(self, at: dict[int, int] | None) -> tuple[Topic, dict[int, int]]:
        """How far each fold must have got."""
        cluster = self._router.cluster
        topic = cluster.topic(cluster.names.points)
        ends = cluster.ends(topic.name, range(topic.partitions))
        for partition, offset in (at or {}).items():
            if offset > ends.get(partition, 0):
                raise invalid(
                    f"'at' has offset {offset:,} for partition {partition}, which ends at "
                    f"{ends.get(partition, 0):,}; send back the 'at' of an earlier result"
                )
        return topic, ends if at is None else {each: at.get(each, 0) for each in ends}
