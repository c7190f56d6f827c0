"""Answers one request."""

from functools import partial
from typing import Any

from congruo.algorithms import comparison, signing
from congruo_schemas.requests import CompareRequest, Request
from congruo_schemas.results import CompareResult, SignResult
from congruo_service.context import Context
from congruo_service.processes.runner import Job
from congruo_service.queries.set_rows import offsets_record


async def answer(context: Context, request: Request) -> CompareResult | SignResult:
    """Raises `Error` where there is no answer."""
    options, compute = request.options, context.executor.urgent
    at = None if request.at is None else {int(k): v for k, v in request.at.items()}
    holds_points = options.tolerance is not None
    job = Job(
        partial(comparison if isinstance(request, CompareRequest) else signing, options=options),
        is_brief=options.algorithm == "auto" and not holds_points,
        holds_points=holds_points,
    )
    opener = partial(context.sets.open, request.sets, compute, at)
    sets, outcome = await context.runner.run(job, opener, compute)
    facts: dict[str, Any] = {
        "id": request.id,
        "rejected_events": sum(each.rejected_events for each in set(sets)),
        "at": offsets_record(sets[0].at),
    }
    if isinstance(request, CompareRequest):
        return CompareResult.of(outcome, a=request.a, b=request.b, **facts)
    return SignResult.of(outcome, set=request.set, **facts)
