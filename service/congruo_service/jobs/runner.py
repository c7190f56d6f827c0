"""Runs a request's algorithm on the sets that the service holds."""

import asyncio
from typing import Any

from congruo import Code, Error
from congruo.algorithms import comparison, signing
from congruo.protocol.passes import Algorithm, AnyOutcome, Task
from congruo_schemas.requests import CompareRequest, Request
from congruo_schemas.results import CompareResult, SignResult
from congruo_service.context import Context
from congruo_service.queries.set_rows import SetRows, offsets_record
from congruo_service.sets.compute import Compute


class Runner:
    def __init__(self, context: Context, compute: Compute) -> None:
        self.compute = compute
        self._sets = context.sets
        self._time_limit = context.settings.job_time_seconds

    async def answer(self, request: Request, rows: SetRows) -> CompareResult | SignResult:
        """Raises `Error` where there is no answer."""
        try:
            async with asyncio.timeout(self._time_limit):
                return await self._answer(request, rows)
        except TimeoutError:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"the job took more than {self._time_limit:g} s; raise CONGRUO_JOB_TIME_SECONDS",
            ) from None

    async def _answer(self, request: Request, rows: SetRows) -> CompareResult | SignResult:
        at = rows.positions
        if request.at is not None:
            at = {partition: request.at.get(str(partition), 0) for partition in at}
        sets = {
            name: await self._sets.open(name, rows, self.compute, at)
            for name in dict.fromkeys(request.sets)
        }
        facts: dict[str, Any] = {
            "id": request.id,
            "rejected_events": sum(each.rejected_events for each in sets.values()),
            "at": offsets_record(at),
        }
        if isinstance(request, CompareRequest):
            verdict = await self._run(comparison(sets[request.a], sets[request.b], request.options))
            return CompareResult.of(verdict, a=request.a, b=request.b, **facts)
        signature = await self._run(signing(sets[request.set], request.options))
        return SignResult.of(signature, set=request.set, **facts)

    async def _run(self, algorithm: Algorithm[AnyOutcome]) -> AnyOutcome:
        task = Task(algorithm)
        while readings := await self.compute(task.advance):
            await self._sets.read(readings, self.compute)
        return task.outcome()
