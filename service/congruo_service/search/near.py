"""The near classes that a set fits.

Their owner only lists some cells of its index, and sends representatives. The worker that was asked
does the rest, so the time depends on the classes that are close to the set, and on no others.
"""

import asyncio
import math
from functools import partial

from gmpy2 import mpq

from congruo.errors import invalid
from congruo.points.numbers import spell
from congruo.protocol.outcomes import Verdict
from congruo.protocol.sketched_set import SketchedSet
from congruo.tolerance.arrays import Rational, as_float
from congruo.tolerance.index import WIDEST
from congruo.tolerance.nearest import nearest_to_each
from congruo.tolerance.net_points import MOST_POINTS
from congruo.tolerance.shape import measuring
from congruo_schemas.search import FoundClass, SearchRequest
from congruo_service.context import Context
from congruo_service.processes.runner import Job
from congruo_service.processes.sizes import memory_of
from congruo_service.queries import fetch_near
from congruo_service.queries.class_query import ClassQuery
from congruo_service.queries.fetch_classes import class_page
from congruo_service.runtime.executor import Compute
from congruo_service.search.exact import SETS_SHOWN, outcome_of

_THREAD_POINTS = 5000
_POINTS_TOGETHER, _CLASSES_TOGETHER = 40_000, 64


async def near_classes(
    context: Context, request: SearchRequest, own: SketchedSet, compute: Compute
) -> tuple[list[FoundClass], list[str], float | None]:
    """Those that fit, the nearest first; those that are undecided; and the tolerance used."""
    grid = await fetch_near.cells(context.router, own.dimension, own.count, [])
    within = 2 * grid.tolerance if request.tolerance is None else request.tolerance
    if not 0 <= within <= WIDEST * grid.tolerance:
        raise invalid(
            f"the near classes have a tolerance of {spell(grid.tolerance)}, so a search's is "
            f"from 0 to {spell(WIDEST * grid.tolerance)}, not {spell(within)}"
        )
    verdicts = {}
    if 0 < own.count <= MOST_POINTS:
        reflect = request.reflect or grid.reflect
        verdicts = await _verdicts(context, own, mpq(grid.tolerance), mpq(within), reflect, compute)
    found: list[FoundClass] = []
    for name in sorted(filter(verdicts.get, verdicts), key=lambda x: (verdicts[x].residual, x)):
        if len(found) == request.limit:
            break
        query, verdict = ClassQuery(signature=name, limit=SETS_SHOWN), verdicts[name]
        if (page := await class_page(context.router, fetch_near.NEAR, query)).size:
            residual = verdict.residual if math.isfinite(verdict.residual or 0) else None
            facts = {"class": name, "exact": False, "motion": verdict.motion, "residual": residual}
            found.append(FoundClass.model_validate(facts | {"size": page.size, "sets": page.sets}))
    undecided = sorted(name for name, each in verdicts.items() if each.congruent is None)
    return found, undecided, as_float(mpq(within))


async def _verdicts(
    context: Context,
    own: SketchedSet,
    tolerance: Rational,
    within: Rational,
    reflect: bool,
    compute: Compute,
) -> dict[str, Verdict]:
    """For each class that the index cannot rule out."""
    router, runner = context.router, context.runner
    is_small = own.count <= _THREAD_POINTS
    job = Job(partial(measuring, tolerance=tolerance, within=within), is_small, holds_points=True)
    shape = (await outcome_of(context, job, compute, own)).shape
    grid = await fetch_near.cells(router, own.dimension, own.count, shape.invariants.cells)
    names, verdicts = shape.invariants.candidates(grid.in_cell), dict[str, Verdict]()
    together = min(_CLASSES_TOGETHER, -(-_POINTS_TOGETHER // own.count))
    for start in range(0, len(names), together):
        some = names[start : start + together]
        packed = await asyncio.gather(*(fetch_near.representative(router, x) for x in some))
        stored = {name: each for name, each in zip(some, packed, strict=True) if each}
        work = partial(nearest_to_each, stored, shape.packed, within, reflect)
        memory = memory_of([own, own], holds_points=True)
        verdicts |= await runner.call(work, memory, compute.urgent, compute if is_small else None)
    return verdicts
