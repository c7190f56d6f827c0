"""A set's exact class. Signatures can be made to collide, so each member shown is compared."""

import asyncio
from collections.abc import Sequence
from functools import partial
from typing import Any

from congruo import Code, Error, Motion
from congruo.auto.compare import compare
from congruo.auto.sign import sign
from congruo.protocol.sketched_set import SketchedSet
from congruo_schemas.geometry import MotionRecord
from congruo_schemas.search import FoundClass
from congruo_service.context import Context
from congruo_service.processes.runner import Job
from congruo_service.queries.class_query import ClassQuery
from congruo_service.queries.fetch_classes import EXACT, class_page
from congruo_service.runtime.executor import Compute

SETS_SHOWN = 3

_MOST_TRIED = 10 * SETS_SHOWN
_NOT_THE_SETS_FAULT = (Code.UNAVAILABLE, Code.INCOMPATIBLE_STATE)


async def exact_class(
    context: Context, own: SketchedSet, reflect: bool, compute: Compute
) -> list[FoundClass]:
    """A list of the set's one exact class. It is empty if no member proves to be a copy."""
    signed = await outcome_of(context, Job(sign), compute, own)
    query = ClassQuery(signature=signed.signature, reflect=reflect, limit=_MOST_TRIED)
    page = await class_page(context.router, EXACT, query)
    for start in range(0, len(page.sets), SETS_SHOWN):
        names = page.sets[start : start + SETS_SHOWN]
        motions = await asyncio.gather(*(_motion(context, x, own, reflect, compute) for x in names))
        if copies := {name: each for name, each in zip(names, motions, strict=True) if each}:
            motion = MotionRecord.of(next(iter(copies.values())))
            facts = {"size": page.size, "sets": list(copies), "motion": motion, "residual": 0}
            return [FoundClass.model_validate({"class": query.signature, "exact": True} | facts)]
    return []


async def _motion(
    context: Context, member: str, own: SketchedSet, reflect: bool, compute: Compute
) -> Motion | None:
    """The motion from the member onto the set, unless the member is no copy any more."""
    try:
        (stored,) = await context.sets.open([member], compute)
        if (stored.dimension, stored.count) != (own.dimension, own.count):
            return None
    except Error as error:
        if error.code in _NOT_THE_SETS_FAULT:
            raise
        return None
    job = Job(partial(compare, reflect=reflect))
    motion: Motion | None = (await outcome_of(context, job, compute, stored, own)).motion
    return motion


async def outcome_of(context: Context, job: Job, compute: Compute, *sets: SketchedSet) -> Any:
    """One attempt at the job, on sets that are open already."""

    async def opened() -> Sequence[SketchedSet]:
        return sets

    return (await context.runner.run_once(job, opened, compute))[1]
