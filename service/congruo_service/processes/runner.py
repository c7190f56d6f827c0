"""Runs an algorithm on the service's sets, within the limits of time and memory.

A job that is nearly always brief starts on a thread. If it turns out not to be, it starts again in
a process, where every other job runs.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

from congruo import Code, Error
from congruo.protocol import interrupt
from congruo.protocol.passes import Algorithm, Reading, Task
from congruo.protocol.sketched_set import SketchedSet
from congruo_service.processes.messages import Call
from congruo_service.processes.pool import ProcessPool
from congruo_service.processes.process import RemoteTask
from congruo_service.processes.sizes import Memory, memory_of
from congruo_service.runtime.executor import Compute
from congruo_service.runtime.retry import until_available
from congruo_service.settings import Settings
from congruo_service.snapshots.reader import run_pass

T = TypeVar("T")

_THREAD_SECONDS = 0.2
_STALE_SECONDS = 1
_MOST_GROWTH = 1.2
"""A job whose sets have grown by more while it waited must ask for its memory again."""

Opener: TypeAlias = Callable[[], Awaitable[Sequence[SketchedSet]]]
"""Each set is a `StoredSet`, or keeps all its points."""


class Job(NamedTuple):
    algorithm: Callable[..., Algorithm[Any]]
    """It is called with the sets, and may be pickled."""
    is_brief: bool = True
    holds_points: bool = False


class Runner:
    def __init__(self, processes: ProcessPool, settings: Settings) -> None:
        self.processes = processes
        self._time_limit, self._patience = settings.job_time_seconds, settings.job_wait_seconds

    async def run(
        self, job: Job, open_sets: Opener, compute: Compute
    ) -> tuple[Sequence[SketchedSet], Any]:
        """The sets and the outcome, or an `Error`. After an outage, the job starts again."""
        return await until_available(
            partial(self.run_once, job, open_sets, compute), self._patience
        )

    async def run_once(
        self, job: Job, open_sets: Opener, compute: Compute
    ) -> tuple[Sequence[SketchedSet], Any]:
        """One attempt of `run`. Waiting for a process does not count against the job's time."""
        began = time.monotonic()
        async with self.timed(self._time_limit):
            sets = await open_sets()
            if job.is_brief:
                with suppress(interrupt.Abandoned):
                    return sets, await self._finish(_BriefTask(job.algorithm(*sets)), compute)
        time_left = self._time_limit - (time.monotonic() - began)
        return await self._in_a_process(job, sets, open_sets, compute.urgent, time_left)

    async def call(
        self,
        work: Callable[[], T],
        memory: Memory | None,
        urgent: bool,
        first: Compute | None = None,
    ) -> T:
        """Runs work that reads no set, in a process. With `first`, it is tried briefly on a thread.

        For `memory` and `urgent`, see `ProcessPool.lent`.
        """
        if first:
            with suppress(interrupt.Abandoned):
                return await first(_briefly, work)
        async with self.processes.lent(memory, urgent) as process, self.timed(self._time_limit):
            process.is_between_jobs = False
            outcome: T = await Compute(1, urgent)(process.ask, Call(work))
            return outcome

    @asynccontextmanager
    async def timed(self, seconds: float) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(seconds):
                yield
        except TimeoutError:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"the job took more than {self._time_limit:g} s; raise CONGRUO_JOB_TIME_SECONDS",
            ) from None

    async def _in_a_process(
        self, job: Job, sets: Sequence[SketchedSet], open_sets: Opener, urgent: bool, seconds: float
    ) -> tuple[Sequence[SketchedSet], Any]:
        while True:
            memory, asked = memory_of(sets, job.holds_points), time.monotonic()
            async with self.processes.lent(memory, urgent) as process, self.timed(seconds):
                # After a long wait the sets are opened again, since their log may have expired.
                if time.monotonic() - asked > _STALE_SECONDS:
                    sets = await open_sets()
                    now = memory_of(sets, job.holds_points)
                    if now and (not memory or now.most > _MOST_GROWTH * memory.most):
                        continue
                task = RemoteTask(process, job.algorithm, sets)
                return sets, await self._finish(task, Compute(1, urgent))

    async def _finish(self, task: Task[Any] | RemoteTask, compute: Compute) -> Any:
        while readings := await compute(task.advance):
            await run_pass(readings, compute)
        return task.outcome()


class _BriefTask(Task[Any]):
    """Raises `Abandoned` if a step between passes takes too much of the processor's time."""

    def advance(self) -> list[Reading]:
        return _briefly(super().advance)


def _briefly(work: Callable[[], T]) -> T:
    return interrupt.run(interrupt.Deadline(_THREAD_SECONDS), work)
