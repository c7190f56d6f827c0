"""Runs a request's algorithm on the sets that the service holds.

The default algorithm nearly always takes a moment, so it starts on a thread. If it does not, it
starts again in a process, where every other algorithm runs.
"""

import asyncio
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from congruo import Code, Error
from congruo.points.batch import Batch
from congruo.protocol import interrupt
from congruo.protocol.driver import HELD_POINTS
from congruo.protocol.passes import Reading, Task
from congruo_schemas.requests import CompareRequest, Request, SignRequest
from congruo_schemas.results import CompareResult, SignResult
from congruo_service.context import Context
from congruo_service.jobs.held_sets import sign_held_sets
from congruo_service.jobs.processes.messages import algorithm
from congruo_service.jobs.processes.pool import ProcessPool
from congruo_service.jobs.processes.process import RemoteTask
from congruo_service.jobs.sizes import memory_of
from congruo_service.queries.set_rows import SetRows, offsets_record
from congruo_service.sets.batches import Batches
from congruo_service.sets.compute import Compute
from congruo_service.sets.reader import StoredSet

_THREAD_SECONDS = 0.2
_STALE_SECONDS = 1
_MOST_GROWTH = 1.2
"""A job whose sets have grown by more while it waited must ask for its memory again."""

_Fetch: TypeAlias = Callable[[], Awaitable[SetRows]]


class _Opened(NamedTuple):
    sets: list[StoredSet]
    at: dict[int, int]


@dataclass
class _HeadStart:
    """A task on sets that are open. As a tally it stands for those of its first pass, if begun."""

    opened: _Opened
    task: Task[Any]
    readings: list[Reading]
    has_failed: bool = False

    def absorb(self, batch: Batch) -> None:
        try:
            for _, tally in () if self.has_failed else self.readings:
                tally.absorb(batch)
        except Exception:
            self.has_failed = True


class Runner:
    def __init__(self, context: Context, compute: Compute, processes: ProcessPool) -> None:
        self.compute = compute
        self._sets, self._processes = context.sets, processes
        self._time_limit = context.settings.job_time_seconds
        self._sign_held = Batches(compute, partial(sign_held_sets, self._sets))

    async def save_and_sign(self, name: str, rows: SetRows) -> CompareResult | SignResult:
        """Saving reads every point, so the signing reads them again only where it must."""
        request, start = SignRequest(id=name, type="sign", set=name), None
        if (stored := self._open_if_large(name, rows)) is None:
            await self._sets.save(name, rows, self.compute)
            return await self.answer(request, rows)
        opened = _Opened([stored], rows.positions)
        if stored.count > HELD_POINTS:
            start = await self._save_as_first_pass(request, rows, opened)
        elif await self._sets.save_and_hold(stored, self.compute):
            if signature := await self._sign_held(stored):
                return _result(request, opened, signature)
            start = _HeadStart(opened, _BriefTask(algorithm(opened.sets, request.options)), [])
        return await self.answer(request, rows, start=start)

    async def answer(
        self,
        request: Request,
        rows: SetRows,
        fetch_again: _Fetch | None = None,
        start: _HeadStart | None = None,
    ) -> CompareResult | SignResult:
        """Raises `Error` where there is no answer. The wait for a process is not the job's time."""
        began, options = time.monotonic(), request.options
        try:
            async with asyncio.timeout(self._time_limit):
                opened = start.opened if start else await self._open(request, rows)
                if options.algorithm == "auto" and options.tolerance is None:
                    with suppress(interrupt.Abandoned):
                        task = start.task if start else _BriefTask(algorithm(opened.sets, options))
                        return _result(request, opened, await self._run(task, self.compute))
            time_left = self._time_limit - (time.monotonic() - began)
            return await self._in_a_process(request, opened, fetch_again, time_left)
        except TimeoutError:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"the job took more than {self._time_limit:g} s; raise CONGRUO_JOB_TIME_SECONDS",
            ) from None

    def _open_if_large(self, name: str, rows: SetRows) -> StoredSet | None:
        # Whatever fails here will fail again in `answer`, by when the set has been saved.
        with suppress(Exception):
            if rows.keep_all_points(name):
                return None
            # A row may have outgrown its points in one dimension only, where they now cancel.
            if (stored := self._sets.open_unchecked(name, rows)).kept is None:
                return stored
        return None

    async def _save_as_first_pass(
        self, request: SignRequest, rows: SetRows, opened: _Opened
    ) -> _HeadStart | None:
        start = None
        with suppress(Exception):  # As in `_open_if_large`.
            task = _BriefTask(algorithm(opened.sets, request.options))
            start = _HeadStart(opened, task, await self.compute(task.advance))
        has_seen_all = await self._sets.save(request.set, rows, self.compute, start)
        return start if has_seen_all and start and not start.has_failed else None

    async def _in_a_process(
        self, request: Request, opened: _Opened, fetch_again: _Fetch | None, seconds: float
    ) -> CompareResult | SignResult:
        processes, options = self._processes, request.options
        while True:
            memory, asked = memory_of(opened.sets, options), time.monotonic()
            async with processes.lent(memory) as process, asyncio.timeout(seconds):
                # The log that old rows speak of may have expired meanwhile.
                if fetch_again and time.monotonic() - asked > _STALE_SECONDS:
                    opened = await self._open(request, await fetch_again())
                    now = memory_of(opened.sets, options)
                    if now and (not memory or now.most > _MOST_GROWTH * memory.most):
                        continue
                task = RemoteTask(process, opened.sets, options)
                return _result(request, opened, await self._run(task, processes.threads))

    async def _open(self, request: Request, rows: SetRows) -> _Opened:
        at = rows.positions
        if request.at is not None:
            at = {partition: request.at.get(str(partition), 0) for partition in at}
        sets = {
            name: await self._sets.open(name, rows, self.compute, at)
            for name in dict.fromkeys(request.sets)
        }
        return _Opened([sets[name] for name in request.sets], at)

    async def _run(self, task: Task[Any] | RemoteTask, compute: Compute) -> Any:
        while readings := await compute(task.advance):
            await self._sets.read(readings, compute)
        return task.outcome()


class _BriefTask(Task[Any]):
    """Raises `Abandoned` if a step between passes takes too much of the processor's time."""

    def advance(self) -> list[Reading]:
        return interrupt.run(_TimeUp(), super().advance)


class _TimeUp(threading.Event):
    def __init__(self) -> None:
        super().__init__()
        self._at = time.thread_time() + _THREAD_SECONDS

    def is_set(self) -> bool:
        return time.thread_time() > self._at


def _result(request: Request, opened: _Opened, outcome: Any) -> CompareResult | SignResult:
    facts: dict[str, Any] = {
        "id": request.id,
        "rejected_events": sum(each.rejected_events for each in set(opened.sets)),
        "at": offsets_record(opened.at),
    }
    if isinstance(request, CompareRequest):
        return CompareResult.of(outcome, a=request.a, b=request.b, **facts)
    return SignResult.of(outcome, set=request.set, **facts)
