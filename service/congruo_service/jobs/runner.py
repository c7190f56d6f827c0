"""The driver that runs algorithms on sets in Kafka."""

import asyncio
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

from congruo import Code, Error, interrupt
from congruo.algorithms import comparison, signing
from congruo.field import Field
from congruo.passes import Algorithm, AnyOutcome, Reading, Task
from congruo.sketch.live import kept_entries
from congruo.sketch.piece import Piece
from congruo.sketch.sums import Sums
from congruo.subject import Subject
from congruo_schemas.requests import CompareRequest, Request
from congruo_schemas.results import CompareResult, SignResult
from congruo_service.context import Context
from congruo_service.jobs.excerpts import Rebuild, Recount
from congruo_service.jobs.replays import Replays
from congruo_service.snapshot import Snapshot, merge, offsets_record

T = TypeVar("T")


class LoggedSet(Subject):
    def __init__(self, name: str, pieces: dict[int, Piece], field: Field) -> None:
        super().__init__(name, merge(name, pieces, field))
        self.pieces = pieces

    @property
    def replay_cost(self) -> int:
        spans = (
            piece.end - piece.start
            for piece in self.pieces.values()
            if isinstance(piece.sketch.parts.get(self.dimension), Sums)
        )
        return sum(spans)


class Runner:
    def __init__(self, context: Context, replays: Replays, pool: Executor, urgent: bool) -> None:
        self._field = context.field
        self._time_limit = context.settings.job_time_seconds
        self._replays = replays
        self._pool = pool
        self._urgent = urgent

    async def answer(self, request: Request, snapshot: Snapshot) -> CompareResult | SignResult:
        """Raises `Error` where there is no answer."""
        try:
            async with asyncio.timeout(self._time_limit):
                return await self._answer(request, snapshot)
        except TimeoutError:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"the job took more than {self._time_limit:g} s; raise CONGRUO_JOB_TIME_SECONDS",
            ) from None

    async def _answer(self, request: Request, snapshot: Snapshot) -> CompareResult | SignResult:
        at = snapshot.positions
        if request.at is not None:
            at = {partition: request.at.get(str(partition), 0) for partition in at}
        sets = {name: await self._load(name, snapshot, at) for name in dict.fromkeys(request.sets)}
        rejected = sum(piece.rejected for each in sets.values() for piece in each.pieces.values())
        facts: dict[str, Any] = {
            "id": request.id,
            "rejected_events": rejected,
            "at": offsets_record(at),
        }
        if isinstance(request, CompareRequest):
            algorithm = comparison(sets[request.a], sets[request.b], request.options)
            verdict = await self._run(algorithm, snapshot)
            return CompareResult.of(verdict, a=request.a, b=request.b, **facts)
        signature = await self._run(signing(sets[request.set], request.options), snapshot)
        return SignResult.of(signature, set=request.set, **facts)

    async def _load(self, name: str, snapshot: Snapshot, at: dict[int, int]) -> LoggedSet:
        stored = snapshot.pieces(name, self._field)
        pieces = {each: piece for each, piece in stored.items() if piece.origin < at[each]}
        rebuilds = [
            Rebuild(name, partition, piece, at[partition], self._field)
            for partition, piece in pieces.items()
            if piece.end > at[partition]
        ]
        if rebuilds:
            points = sum(abs(piece.sketch.count) for piece in pieces.values())
            await self._replays.read(snapshot.topic, rebuilds, points, self._urgent)
            pieces |= {rebuild.partition: rebuild.piece() for rebuild in rebuilds}
        return LoggedSet(name, pieces, self._field)

    async def _run(self, algorithm: Algorithm[AnyOutcome], snapshot: Snapshot) -> AnyOutcome:
        task = Task(algorithm)
        while readings := await self._compute(task.advance):
            recounts = await self._compute(_serve_kept_pieces, readings)
            points = sum(reading.subject.count for reading in readings)
            await self._replays.read(snapshot.topic, recounts, points, self._urgent)
            for recount in recounts:
                recount.check_complete()
        return task.outcome()

    async def _compute(self, work: Callable[..., T], *arguments: object) -> T:
        loop, abandoned = asyncio.get_running_loop(), threading.Event()
        try:
            return await loop.run_in_executor(
                self._pool, interrupt.run, abandoned, work, *arguments
            )
        finally:
            abandoned.set()


def _serve_kept_pieces(readings: Sequence[Reading]) -> list[Recount]:
    """Shows the tallies the pieces that still have their points, and returns the others."""
    recounts = []
    for subject, tally in readings:
        if not isinstance(subject, LoggedSet):
            raise TypeError("this driver reads only sets from the log")
        for partition, piece in subject.pieces.items():
            part = piece.sketch.parts[subject.dimension]
            if isinstance(part, Sums):
                recounts.append(Recount(subject.name, partition, piece, subject.dimension, tally))
            elif part:
                tally.absorb(kept_entries(part))
    return recounts
