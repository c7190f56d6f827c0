"""Answers for partitions whose owner is away, exactly as the owner would.

A piece at any offset is its last committed row plus the set's events since that commit. So this
brings the local copy up to the last commit, and folds the rest of the log into memory: the very
commit that the next owner could make. It writes nothing to Kafka.
"""

import asyncio
import logging
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing
from functools import partial

from confluent_kafka import Consumer, Message

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.protocol import interrupt
from congruo.sketch.piece_table import PieceTable
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_schemas.pieces import PiecesQuery, PiecesReply
from congruo_service.fold.answers import Answers, pieces_in
from congruo_service.fold.histories import changed_histories
from congruo_service.kafka import changelog, clients, topics
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.fetches import SMALL_FETCHES, FetchSizes
from congruo_service.kafka.scan import offset_of, scan
from congruo_service.monitoring import metrics
from congruo_service.runtime.batches import Batches
from congruo_service.runtime.executor import Compute
from congruo_service.state.committed import CommittedRows, View
from congruo_service.state.input_audit import InputAudit
from congruo_service.state.replica import Replica
from congruo_service.state.restore import resume_offsets

log = logging.getLogger(__name__)

_MOST_CHANGELOG_OFFSETS = 100_000
_MOST_TAIL_OFFSETS = 1_000_000
"""Beyond these a standby refuses, so that it does not slow a worker whose peer merely lags."""
_MOST_TAIL_BYTES = 64 << 20
_MOST_LOOKS = 3
_SILENCE_SECONDS = 2
_KEEP_SECONDS = _QUIET_SECONDS = 5


class _Tail:
    """The rows that one partition's events have changed since the copy's checkpoint."""

    def __init__(self, start: int, audit: InputAudit) -> None:
        self.start = self.end = start
        self.rows: dict[bytes, bytes] = {}
        self.size = 0
        self.audit = audit


class Standby:
    def __init__(
        self, cluster: Cluster, field: Field, shown: CommittedRows, answers: Answers
    ) -> None:
        self._cluster, self._field, self._shown, self._answers = cluster, field, shown, answers
        self._one_at_a_time = Compute(1, urgent=True)
        self._together = Batches(partial(self._one_at_a_time, self._try))
        self._open = ExitStack()
        self._readers: tuple[Consumer, Consumer] | None = None
        self._tails: dict[int, tuple[object, _Tail]] = {}
        """Kept between queries, each with the commit it follows, so no event is folded twice."""
        self._asked_at = self._quiet_until = 0.0

    async def run(self) -> None:
        """Frees the memory and the clients once the owners are back."""
        try:
            while True:
                await asyncio.sleep(_KEEP_SECONDS)
                if self._readers and time.monotonic() - self._asked_at > _KEEP_SECONDS:
                    await self._one_at_a_time(self._drop)
        finally:
            await self._one_at_a_time(self._drop)

    async def pieces(self, query: PiecesQuery) -> PiecesReply:
        """Raises `unavailable` unless it can vouch for every row."""
        if query.pin.keys() <= self._shown.positions.keys():
            return await self._answers.pieces(query)
        self._asked_at = time.monotonic()
        reply = await self._together(query)
        metrics.STANDBY_ANSWERS.inc()
        return reply

    def _try(self, queries: list[PiecesQuery]) -> list[PiecesReply]:
        try:
            return self._answer(queries)
        except Error as error:
            self._tails = {}
            if time.monotonic() > self._quiet_until:
                self._quiet_until = time.monotonic() + _QUIET_SECONDS
                log.info("fold: its standby cannot answer yet: %s", error.message)
            # What to do about lost events or foreign state is for the owner to say.
            raise Error(Code.UNAVAILABLE, error.message) from None

    def _drop(self) -> None:
        self._readers, self._tails = None, {}
        self._open.close()

    def _answer(self, queries: list[PiecesQuery]) -> list[PiecesReply]:
        # Whatever has stopped this worker's own fold may be wrong with the other partitions too.
        if (replica := self._shown.replica) is None or self._shown.failure:
            raise Error(Code.UNAVAILABLE, self._shown.failure or "it is starting")
        source = self._cluster.topic(replica.table.input)
        if any(query.points_topic_id != source.id for query in queries):
            raise Error(Code.UNAVAILABLE, "its rows come from another topic of the same name")
        pin = dict(sorted(each for query in queries for each in query.pin.items()))  # The latest.
        if unknown := pin.keys() - range(source.partitions):
            raise Error(Code.UNAVAILABLE, f"{source.name} has no partition {min(unknown)}")
        of_changelog, of_points = self._readers = self._readers or self._open_readers()
        copied = self._catch_up(replica, of_changelog, pin)
        tails = self._tails_from(replica, copied, source)
        if sum(end - tails[each].start for each, end in pin.items()) > _MOST_TAIL_OFFSETS:
            raise Error(Code.UNAVAILABLE, "the fold lags too far for a standby to answer")
        for partition, end in pin.items():
            self._extend(tails[partition], replica, copied, of_points, partition, end)
        self._cluster.check_same(source, replica.changelog)
        keys = {name.encode() for query in queries for name in query.sets}
        changed = [(p, k, it.rows[k]) for p, it in tails.items() for k in keys & it.rows.keys()]
        with replica.as_of(copied) as store:
            newer = {(p, key): it for p, key, it in (*changed, *changed_histories(store, changed))}
            view = View(store, source.id, {p: tail.end for p, tail in tails.items()})
            replies = [pieces_in(view, query, newer) for query in queries]
        return [reply.model_copy(update={"is_from_standby": True}) for reply in replies]

    def _open_readers(self) -> tuple[Consumer, Consumer]:
        cluster, fixed = self._cluster, {"fetch.wait.max.ms": 10, **SMALL_FETCHES}
        points = clients.consumer(cluster.settings, cluster.names.reader_group, fixed=fixed)
        self._open.enter_context(closing(points))
        return self._open.enter_context(closing(changelog.reader(cluster))), points

    def _catch_up(
        self, replica: Replica, reader: Consumer, pin: Mapping[int, int]
    ) -> dict[int, int]:
        """Copies the changelog up to its last commit, and returns the offsets that it reached.

        The log does not show which pieces were forgotten, so an older commit would not do.
        """
        for _ in range(_MOST_LOOKS):
            reached, ends = replica.lags(pin)
            if not ends:
                return reached
            replica.drop_stale(ends)
            behind = sum(ends.values()) - sum(replica.positions(ends).values())
            if behind > _MOST_CHANGELOG_OFFSETS:
                raise Error(Code.UNAVAILABLE, f"its standby is {behind:,} offsets behind")
            with closing(replica.copy(reader, ends)) as steps:
                for _ in steps:
                    interrupt.check()
        raise Error(Code.UNAVAILABLE, "the owner is still committing")

    def _tails_from(
        self, replica: Replica, copied: dict[int, int], source: Topic
    ) -> dict[int, _Tail]:
        """Each partition's tail. Before it starts a new one, it makes the checks of a new owner."""
        cluster, table, own = self._cluster, replica.table, replica.changelog
        bases = {partition: (source.id, own.id, at) for partition, at in copied.items()}
        if new := [p for p in bases if p not in self._tails or self._tails[p][0] != bases[p]]:
            with replica.as_of(copied) as store:
                found = {p: store.get(p, CHECKPOINT_KEY) for p in range(source.partitions)}
            if not any(found.values()):
                raise Error(Code.UNAVAILABLE, "the fold has yet to commit")
            topics.check_policies(cluster, [source.name, own.name])
            checkpoints = {partition: found.get(partition) for partition in new}
            fetches = FetchSizes(cluster, source.name, has_died=False)
            for each, start in resume_offsets(cluster, table, checkpoints, (source, own)).items():
                audit = InputAudit(cluster, table, replica.watch.unwatched_ends([each]), fetches)
                self._tails[each] = bases[each], _Tail(start, audit)
        return {partition: self._tails[partition][1] for partition in bases}

    def _extend(
        self,
        tail: _Tail,
        replica: Replica,
        copied: Mapping[int, int],
        reader: Consumer,
        partition: int,
        end: int,
    ) -> None:
        if tail.end < end:
            heard = time.monotonic()
            with closing(scan(reader, replica.table.input, partition, tail.end, end)) as batches:
                for records in batches:
                    interrupt.check()
                    if records:
                        keys = list({each.key() or b"" for each in records} - tail.rows.keys())
                        with replica.as_of({partition: copied[partition]}) as store:
                            stored = dict(zip(keys, store.get_each(partition, keys), strict=True))
                        self._fold(tail, records, stored)
                        heard = time.monotonic()
                    elif time.monotonic() - heard > _SILENCE_SECONDS:
                        raise Error(Code.UNAVAILABLE, "a producer's transaction is open")
            tail.audit.note(end - tail.end, 0)
            tail.end = end
        if tail.audit.is_due:
            with closing(tail.audit.steps({partition: tail.start})) as steps:
                for _ in steps:
                    interrupt.check()
        tail.audit.check_policy()

    def _fold(
        self, tail: _Tail, records: list[Message], stored: Mapping[bytes, bytes | None]
    ) -> None:
        pieces = PieceTable(self._field, lambda _, key: tail.rows.get(key) or stored[key])
        for _ in pieces.fold(records):
            pass  # The piece counts its bad records, and the next owner sets them aside.
        for _, key, row in pieces.drain().rows:
            tail.size += len(key) + len(row) - len(tail.rows.get(key, b""))
            tail.rows[key] = row
        end = offset_of(records[-1]) + 1
        tail.audit.note(end - tail.end, len(records))
        tail.end = end
        if sum(each.size for _, each in self._tails.values()) > _MOST_TAIL_BYTES:
            raise Error(Code.UNAVAILABLE, "too many sets have changed for a standby to answer")
