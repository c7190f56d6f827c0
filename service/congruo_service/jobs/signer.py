"""Keeps the signatures topic current, by following the changelog.

A set spread over partitions has several signers, and a slow one may write last. So once its write
is acknowledged, a signer fetches the set again, and signs again if it has moved.
"""

import asyncio
import json
import logging
import time
from dataclasses import dataclass, field

from confluent_kafka import Message

from congruo import Code, Error
from congruo.errors import quote
from congruo_schemas.changelog import is_row_key
from congruo_schemas.requests import SignRequest
from congruo_schemas.results import SignResult
from congruo_service.context import Context
from congruo_service.jobs.runner import Runner
from congruo_service.kafka.names import LOG_HEADER
from congruo_service.kafka.publisher import Publisher
from congruo_service.kafka.subscription import PartitionProgress, Pending, Source, Subscription
from congruo_service.monitoring import metrics
from congruo_service.queries.fetch_pieces import PieceFetcher
from congruo_service.queries.set_rows import SetRows, offsets_record

log = logging.getLogger(__name__)

QUIET_SECONDS = 1
CHANGING_SECONDS = 60

_MOST_WAITING = 100_000
_MOST_UNDER_WAY = 1000


@dataclass(slots=True)
class _Change:
    """A set that has changed since it was last signed."""

    first_seen: float
    last_seen: float
    pending_records: dict[PartitionProgress, Pending] = field(default_factory=dict)
    """Its earliest change in each partition, which holds the group's offset back."""
    wrote_late: bool = False
    """Whether this signer wrote after its partitions had passed on, and maybe after their heir."""

    @property
    def is_inherited(self) -> bool:
        """Whether it can be left to those who now have its partitions."""
        return not self.wrote_late and all(progress.is_over for progress in self.pending_records)

    def is_due(self, now: float) -> bool:
        return now - self.last_seen >= QUIET_SECONDS or now - self.first_seen >= CHANGING_SECONDS

    def hold(self, pending: Pending) -> None:
        if self.pending_records.setdefault(pending.progress, pending) is not pending:
            pending.finish()


class Signer:
    def __init__(self, context: Context, runner: Runner, publisher: Publisher) -> None:
        self._context = context
        self._runner = runner
        self._publisher = publisher
        self._fetcher = PieceFetcher(context.cluster, context.router, urgent=False)
        self._waiting: dict[str, _Change] = {}
        self._under_way: set[str] = set()

    async def run(self) -> None:
        names = self._context.cluster.names
        source = Source(names.sketches, names.signer_group, keeps=(names.signatures,))
        subscription = Subscription(
            self._context.cluster,
            self._context.health,
            self._context.settings.job_wait_seconds,
            "changes",
            source,
            self._note,
            _MOST_WAITING,
        )
        room = asyncio.Semaphore(_MOST_UNDER_WAY)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(subscription.run())
            tasks.create_task(self._fetcher.report_stalls(self._context.health, "signer"))
            while True:
                await asyncio.sleep(0.1)
                now = time.monotonic()
                for name in [name for name, change in self._waiting.items() if change.is_due(now)]:
                    if name not in self._under_way:
                        await room.acquire()
                        self._under_way.add(name)
                        task = tasks.create_task(self._serve(name, self._waiting.pop(name)))
                        task.add_done_callback(lambda _: room.release())

    def _note(self, record: Message, pending: Pending) -> None:
        key, now = record.key(), time.monotonic()
        if key is None or not is_row_key(key):
            pending.finish()
            return
        change = self._waiting.setdefault(key.decode(), _Change(now, now))
        change.last_seen = now
        change.hold(pending)

    async def _serve(self, name: str, change: _Change) -> None:
        try:
            is_done = await self._sign(name, change)
        except Error as error:
            if error.code != Code.UNAVAILABLE:
                raise
            is_done = False
        finally:
            self._under_way.remove(name)
        # A later change that already waits will have the set signed again, after a crash too.
        if later := self._waiting.get(name):
            later.wrote_late |= change.wrote_late and not is_done
        if is_done or later:
            for pending in change.pending_records.values():
                pending.finish()
        else:
            change.first_seen = change.last_seen = time.monotonic()
            self._waiting[name] = change

    async def _sign(self, name: str, change: _Change) -> bool:
        """False if what was written was no longer right after it was acknowledged."""
        if change.is_inherited:
            return True
        rows = await self._fetcher.rows([name])
        value, headers = await self._record(name, rows)
        if change.is_inherited:
            return True
        topic = self._context.cluster.names.signatures
        at = json.dumps(offsets_record(rows.positions), separators=(",", ":"))
        headers |= {"at": at, LOG_HEADER: rows.topic.id}
        try:
            await self._publisher.publish(topic, name.encode(), value, **headers)
        finally:
            change.wrote_late |= change.is_inherited
        metrics.SIGNATURES.inc()
        afterwards = await self._fetcher.rows([name])
        return afterwards.rows.get(name) == rows.rows.get(name)

    async def _record(self, name: str, rows: SetRows) -> tuple[bytes | None, dict[str, str]]:
        """The set's signature, or a tombstone with the reason why it has none."""
        try:
            await self._context.sets.save(name, rows, self._runner.compute)
            result = await self._runner.answer(SignRequest(id=name, type="sign", set=name), rows)
        except Error as error:
            if error.code in (Code.UNAVAILABLE, Code.INCOMPATIBLE_STATE):
                raise
            return None, {"reason": error.code, "message": error.message}
        except Exception:
            log.exception("set %s could not be signed", quote(name))
            return None, {"reason": Code.INTERNAL}
        if isinstance(result, SignResult) and result.count:
            return result.model_copy(update={"id": None}).to_bytes(), {}
        return None, {"reason": "empty"}
