"""Keeps the signatures topic current, by following the changelog.

Sets that are due together share one fetch of their rows. The kernel signs the small ones at once.
Each of the others is a job of its own, so that a slow one holds up no other.
"""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from confluent_kafka import Message

from congruo import Code, Error
from congruo.errors import quote
from congruo_schemas.changelog import is_row_key
from congruo_schemas.results import SignResult
from congruo_service.context import Context
from congruo_service.jobs.changed_sets import ChangedSets
from congruo_service.jobs.late_signatures import LateSignatures
from congruo_service.jobs.runner import Runner
from congruo_service.jobs.signature_records import SignatureRecords, sign_small_sets
from congruo_service.kafka.publisher import Publisher, Record, RetryingWriter
from congruo_service.kafka.subscription import Pending, Source, Subscription
from congruo_service.monitoring import metrics
from congruo_service.queries.fetch_pieces import PieceFetcher
from congruo_service.queries.set_rows import SetRows
from congruo_service.sets.reader import Superseded

log = logging.getLogger(__name__)

_MOST_WAITING = 100_000
_MOST_UNDER_WAY = 8000
_MOST_JOBS = 1000
_BATCH_SETS = 1000
_IDLE_SECONDS = 0.1


class Signer:
    def __init__(self, context: Context, runner: Runner, publisher: Publisher) -> None:
        self._context, self._runner = context, runner
        self._writer = RetryingWriter(
            publisher, context.cluster.names.signatures, partial(context.health.show, "signatures")
        )
        self._fetcher = PieceFetcher(context.cluster, context.router, urgent=False)
        self._changed = ChangedSets()
        self._failed: dict[str, str] = {}
        """Why a set's last job ended in `unavailable`, until the set is signed or reassigned."""
        self._job_slots = asyncio.Semaphore(_MOST_JOBS)
        self._from_jobs: dict[str, Record] = {}

    async def run(self) -> None:
        names, changed = self._context.cluster.names, self._changed
        outputs = names.signatures, names.snapshots, names.snapshot_manifests
        source = Source(names.sketches, names.signer_group, keeps=outputs)
        written = Source(names.signatures, names.signature_check_group)
        late = LateSignatures(self._fetcher, changed)
        async with asyncio.TaskGroup() as self._tasks:
            self._start(self._follow("changes", source, self._note))
            self._start(self._follow("signature-checks", written, late.note))
            self._start(late.run())
            self._start(self._fetcher.report_stalls(self._context.health, "signer"))
            while True:
                self._show_failures()
                room = min(_BATCH_SETS, _MOST_UNDER_WAY - len(changed.under_way))
                if batch := changed.take_due(room):
                    self._start(self._sign_batch(batch))
                await asyncio.sleep(0 if len(batch) == _BATCH_SETS else _IDLE_SECONDS)

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.create_task(work)

    async def _follow(
        self, name: str, source: Source, receive: Callable[[Message, Pending], None]
    ) -> None:
        cluster, health = self._context.cluster, self._context.health
        patience = self._context.settings.job_wait_seconds
        await Subscription(cluster, health, patience, name, source, receive, _MOST_WAITING).run()

    def _note(self, record: Message, pending: Pending) -> None:
        if (key := record.key()) is not None and is_row_key(key):
            self._changed.note(key.decode(), pending)
        else:
            pending.finish()

    async def _sign_batch(self, names: list[str]) -> None:
        try:
            rows = await self._fetcher.rows(names)
        except Error as error:
            self._retry(names, error)
            return
        small = await asyncio.to_thread(sign_small_sets, names, rows, self._context.field)
        ready, cleared = dict[str, Record](), dict[str, Record]()
        for name in names:
            if name in small:
                (cleared if rows.were_cleared(name) else ready)[name] = small[name]
            else:
                self._start(self._sign_one(name, rows.of(name), None))
        if cleared:
            self._start(self._publish_cleared(cleared, rows))
        await self._publish(ready)

    async def _publish_cleared(self, records: dict[str, Record], rows: SetRows) -> None:
        """A small set may have been large before its clear. A job must then empty its snapshot."""
        try:
            stored = await self._context.sets.with_snapshots(list(records), self._runner.compute)
        except Exception:
            # Their jobs will meet the same fault, and report it.
            stored = list(records)
        for name in stored:
            self._start(self._sign_one(name, rows.of(name), records.pop(name)))
        await self._publish(records)

    async def _sign_one(self, name: str, rows: SetRows, signed: Record | None) -> None:
        try:
            async with self._job_slots:
                if self._changed.under_way[name].is_reassigned:
                    self._changed.finish(name)
                    return
                record = await self._save_and_sign(name, rows, signed)
        except Error as error:
            self._retry([name], error)
            if not isinstance(error, Superseded):
                self._failed[name] = error.message
            return
        self._from_jobs[name] = record
        if len(self._from_jobs) == 1:
            # Jobs that end together are published together, which is far less work for readers.
            await asyncio.sleep(0)
            records, self._from_jobs = self._from_jobs, {}
            await self._publish(records)

    async def _save_and_sign(self, name: str, rows: SetRows, signed: Record | None) -> Record:
        """The set's signature, or a tombstone with the reason why it has none."""
        records = SignatureRecords(rows)
        try:
            if signed:
                await self._context.sets.save(name, rows, self._runner.compute)
                return signed
            result = await self._runner.save_and_sign(name, rows)
        except Error as error:
            if error.code in (Code.UNAVAILABLE, Code.INCOMPATIBLE_STATE):
                raise
            return records.tombstone(name, reason=error.code, message=error.message)
        except Exception:
            log.exception("set %s could not be signed", quote(name))
            return records.tombstone(name, reason=Code.INTERNAL)
        if isinstance(result, SignResult) and result.count:
            return records.signature(result.model_copy(update={"id": None}))
        return records.tombstone(name, reason="empty")

    async def _publish(self, records: dict[str, Record]) -> None:
        under_way = self._changed.under_way
        wanted = [record for name, record in records.items() if not under_way[name].is_reassigned]
        await self._writer.write(wanted)
        metrics.SIGNATURES.inc(len(wanted))
        for name in records:
            self._changed.finish(name)
            self._failed.pop(name, None)

    def _retry(self, names: list[str], error: Error) -> None:
        if error.code != Code.UNAVAILABLE:
            raise error
        for name in names:
            self._changed.retry(name)

    def _show_failures(self) -> None:
        self._failed = {name: why for name, why in self._failed.items() if name in self._changed}
        self._context.health.show("signing", next(iter(self._failed.values()), None))
