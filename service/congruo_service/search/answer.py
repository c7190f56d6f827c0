"""Looks for the set's exact class and its near classes, where the service keeps them."""

import asyncio
import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from congruo import Code, Error
from congruo.protocol.outcomes import Outcome
from congruo.protocol.sketched_set import SketchedSet
from congruo_schemas.near import NEAR_CLASSES_OFF
from congruo_schemas.search import FoundClass, SearchRequest
from congruo_service.context import Context
from congruo_service.processes.runner import Opener
from congruo_service.runtime.executor import Compute
from congruo_service.runtime.retry import until_available
from congruo_service.search.exact import exact_class

_HAS_NO_SIGNATURE = (Code.LIMIT_EXCEEDED, Code.UNSUPPORTED)


@dataclass(frozen=True, kw_only=True)
class Found(Outcome):
    classes: list[FoundClass]
    undecided: list[str]
    tolerance: float | None


async def search(
    context: Context, request: SearchRequest, open_sets: Opener, compute: Compute
) -> tuple[Sequence[SketchedSet], Found]:
    attempt = partial(_search, context, request, open_sets, compute)
    async with context.runner.timed(context.settings.job_time_seconds):
        return await until_available(attempt, context.settings.job_wait_seconds)


async def _search(
    context: Context, request: SearchRequest, open_sets: Opener, compute: Compute
) -> tuple[Sequence[SketchedSet], Found]:
    names = context.cluster.names
    stages = await asyncio.to_thread(
        context.cluster.existing, [names.catalog_moves, names.near_moves]
    )
    has_near = names.near_moves in stages or context.settings.tolerance is not None
    if not has_near and request.tolerance:
        raise Error(Code.UNSUPPORTED, f"{NEAR_CLASSES_OFF}, or leave out 'tolerance'")
    if not (has_near or stages):
        raise Error(Code.UNSUPPORTED, "there are no classes; start a worker with the catalog role")
    (own,) = sets = await open_sets()
    classes, undecided, tolerance = [], [], None
    if has_near:
        # It brings in SciPy, which a worker without a tolerance may never need.
        near = await asyncio.to_thread(importlib.import_module, f"{__package__}.near")
        classes, undecided, tolerance = await near.near_classes(context, request, own, compute)
    try:
        if names.catalog_moves in stages and own.count:
            classes = await exact_class(context, own, request.reflect, compute) + classes
    except Error as error:
        # Only the exact method has failed, and a copy of the set would be in a near class.
        if not (classes and error.code in _HAS_NO_SIGNATURE):
            raise
    return sets, Found(classes=classes[: request.limit], undecided=undecided, tolerance=tolerance)
