"""Chooses where the arithmetic runs, so that a hard set delays neither others nor the commit.

1. Small sets go in batches, each with a short time limit. A batch runs in a job process or, if it
   is tiny, on a thread.
2. What a batch leaves undone, and any set of middle size, runs alone, with the same limit.
3. What is still undone, and any large set, is a large job. Those never take the last free process.

The clock only chooses the place. The work starts afresh there, and gives the same result.
"""

import asyncio
import logging
import math
from contextlib import suppress
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar, cast

from gmpy2 import mpq

from congruo import Code, Error
from congruo.tolerance.net_points import check_size
from congruo.tolerance.shape import Shape, measuring
from congruo.tolerance.variants import Marks
from congruo_service.classes.moves import MOST_CARRIED_POINTS, Bucket, Move
from congruo_service.context import Context
from congruo_service.near import work
from congruo_service.near.grouping import Grouping
from congruo_service.processes.runner import Job
from congruo_service.processes.sizes import LONG_JOB, Memory, memory_of
from congruo_service.runtime.batches import Batches
from congruo_service.runtime.retry import until_available
from congruo_service.snapshots.reader import StoredSet

log = logging.getLogger(__name__)

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_BATCH_SETS, _PROCESSES = 1000, 2
_THREAD_SETS, _THREAD_POINTS = 16, 5000
_THREAD_SECONDS, _PROCESS_SECONDS = 0.1, 0.5


class Size(NamedTuple):
    points: int
    memory: Memory | None = None
    """What a comparison of two such sets needs, if that is a large job."""


class Read(NamedTuple):
    shape: Shape
    size: Size
    at: dict[int, int]


class _LeftBucket(Exception):
    pass


class Arithmetic:
    """Its coroutines try again after `unavailable`, for as long as it takes."""

    def __init__(self, context: Context, grouping: Grouping) -> None:
        self.loop, self.grouping, self._context = context.loop, grouping, context
        self._tolerance = tolerance = mpq(grouping.tolerance)
        # A third process would take longer to start than it saved.
        tiers = partial(_Tiers[Any, Any], context, asyncio.Semaphore(_PROCESSES))
        self._measure: _Tiers[bytes, Shape] = tiers(partial(work.measure, tolerance))
        self.mark: _Tiers[bytes, Marks] = tiers(partial(work.mark, tolerance))
        self.compare: _Tiers[tuple[bytes, bytes], work.Comparison] = tiers(
            partial(work.compare, tolerance, grouping.reflect)
        )

    async def read(self, move: Move, bucket: Bucket) -> Read | None:
        """Reads and measures the set that a move is about.

        A small set's points come with the move. Any other is read as it is now or, if it has left
        the move's bucket since, as it was at the move. Returns None if the log no longer has that,
        in which case a later move is on its way.
        """
        if move.points:
            size = Size(bucket.points)
            return Read(await self._measure(move.points, size), size, move.at)
        check_size(move.set, bucket.points)
        try:
            with suppress(_LeftBucket):
                return await self._read_stored(move, bucket, None)
        except Error as error:
            if error.code in (Code.INCOMPATIBLE_STATE, Code.LIMIT_EXCEEDED):
                raise
        # A set that never rests would otherwise never get a class.
        try:
            with suppress(_LeftBucket):
                return await self._read_stored(move, bucket, move.at)
        except Error as error:
            if error.code != Code.HISTORY_TRUNCATED:
                raise
        return None

    async def _read_stored(self, move: Move, bucket: Bucket, at: dict[int, int] | None) -> Read:
        context, compute = self._context, self._context.executor.slow

        async def opened() -> list[StoredSet]:
            (stored,) = await context.sets.open([move.set], compute, at)
            if (stored.dimension, stored.count) != bucket:
                raise _LeftBucket
            return [stored]

        algorithm = partial(measuring, tolerance=self._tolerance)
        job = Job(algorithm, is_brief=bucket.points <= _THREAD_POINTS, holds_points=True)
        sets, found = await until_available(partial(context.runner.run_once, job, opened, compute))
        size = Size(bucket.points, memory_of([*sets, *sets], holds_points=True))
        return Read(found.shape, size, cast(StoredSet, sets[0]).at)


class _Tiers(Generic[Item, Outcome]):
    """Does one kind of work for one item, in the first of the three places that is enough."""

    def __init__(self, context: Context, slots: asyncio.Semaphore, job: work.Work) -> None:
        self._runner, self._thread = context.runner, context.executor.quick
        self._slots, self._work = slots, job
        self._together = Batches[Item, Outcome | None](self._do_batch, _BATCH_SETS, _PROCESSES)
        # So that the next batch never waits for a slot behind many single items.
        self._singles = asyncio.Semaphore(_PROCESSES)

    async def __call__(self, item: Item, size: Size) -> Outcome:
        if size.points <= MOST_CARRIED_POINTS and (outcome := await self._together(item)):
            return outcome
        if size.memory is None:
            async with self._singles:
                if done := await self._briefly([item]):
                    return done[0]
        whole = partial(work.within, math.inf, self._work, [item])
        done = await self._runner.call(whole, size.memory or LONG_JOB, urgent=False)
        return done[0]

    async def _do_batch(self, items: list[Item]) -> list[Outcome | None]:
        try:
            if len(items) <= _THREAD_SETS:
                done = await self._thread(work.within, _THREAD_SECONDS, self._work, items)
            else:
                done = await self._briefly(items)
        except Exception:
            # One by one, only the set at fault will fail.
            log.exception("near: a batch of %d sets failed", len(items))
            done = {}
        return list(map(done.get, range(len(items))))

    async def _briefly(self, items: list[Item]) -> dict[int, Outcome]:
        async with self._slots:
            timed = partial(work.within, _PROCESS_SECONDS, self._work, items)
            return await self._runner.call(timed, None, urgent=False)
