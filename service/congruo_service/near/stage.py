"""The near classes as a stage of a worker."""

import asyncio

from congruo_service.context import Context
from congruo_service.monitoring import metrics
from congruo_service.near.answers import Answers
from congruo_service.near.tables import ClassTable
from congruo_service.queries.fetch_near import CELLS, CHUNK, NEAR, STANDINGS
from congruo_service.state.committed import CommittedRows
from congruo_service.state.runner import run_table


async def run(context: Context) -> None:
    cluster, serving = context.cluster, context.router.serving
    table, shown = ClassTable(context), CommittedRows()
    # Before it joins a group, where a worker with another tolerance would take partitions.
    await asyncio.to_thread(table.ensure_topics)
    moves = await asyncio.to_thread(cluster.topic, table.input)
    answers = Answers(shown, moves.partitions, table.grouping)

    def measure() -> None:
        totals = answers.totals()
        metrics.NEAR_SETS.set(sum(each.sets for each in totals))
        metrics.NEAR_CLASSES.set(sum(each.classes for each in totals))
        lag = cluster.lag(table.input, shown.positions)
        metrics.BACKLOG.labels("near").set(table.moves_under_way + lag)

    context.measurements["near"] = measure
    with (
        serving(NEAR.members, answers.members),
        serving(NEAR.largest, answers.largest),
        serving(CHUNK, answers.chunk),
        serving(CELLS, answers.cells),
        serving(STANDINGS, answers.standings),
    ):
        await run_table(context, table, shown)
