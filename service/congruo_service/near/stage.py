"""The near classes as a stage of a worker."""

import asyncio
import logging
from contextlib import ExitStack, closing
from functools import partial

from congruo_service.context import Context
from congruo_service.monitoring import metrics
from congruo_service.near.answers import Answers
from congruo_service.near.lanes import SIZES, Lane
from congruo_service.near.loader import Loader
from congruo_service.near.tables import ClassTable, SetTable
from congruo_service.queries.fetch_near import CHUNK, NEAR, STANDING
from congruo_service.sets.compute import Compute
from congruo_service.state.committed import CommittedRows
from congruo_service.state.runner import run_table


async def run(context: Context) -> None:
    cluster, serving = context.cluster, context.router.serving
    with ExitStack() as stack:
        loader = Loader(context, stack.enter_context(closing(Compute("near", 2, urgent=False))))
        lanes = [
            stack.enter_context(closing(Lane(number, loader, context.settings.job_time_seconds)))
            for number in range(len(SIZES))
        ]
        sets, classes = SetTable(context, loader), ClassTable(context, loader, lanes)
        # Before it joins a group, where a worker with another tolerance would take partitions.
        await asyncio.to_thread(classes.ensure_topics)
        moves = await asyncio.to_thread(cluster.topic, classes.input)
        dispatched, shown = CommittedRows(), CommittedRows()
        answers = Answers(shown, moves.partitions)
        stack.enter_context(serving(NEAR.members, answers.members))
        stack.enter_context(serving(NEAR.largest, answers.largest))
        stack.enter_context(serving(CHUNK, answers.chunk))
        stack.enter_context(serving(STANDING, answers.standing))
        inputs = {sets.input: dispatched, classes.input: shown}
        context.measurements["near"] = partial(_measure, context, inputs, classes, answers)
        context.health.report(sets.name, "starting", logging.DEBUG)
        stack.callback(context.health.clear, sets.name)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(loader.fetcher.report_stalls(context.health, "near loader"))
            tasks.create_task(run_table(context, sets, dispatched))
            tasks.create_task(run_table(context, classes, shown))


def _measure(
    context: Context, inputs: dict[str, CommittedRows], classes: ClassTable, answers: Answers
) -> None:
    totals = answers.totals()
    metrics.NEAR_SETS.set(sum(each.sets for each in totals))
    metrics.NEAR_CLASSES.set(sum(each.classes for each in totals))
    backlog = classes.moves_under_way
    for topic, shown in inputs.items():
        positions = shown.positions
        ends = context.cluster.ends(topic, positions)
        backlog += sum(max(0, end - positions[each]) for each, end in ends.items())
    metrics.BACKLOG.labels("near").set(backlog)
