"""The fold as a stage of a worker."""

import asyncio
from functools import partial

from congruo_service.context import Context
from congruo_service.fold.expiry import ExpiryWatch
from congruo_service.fold.pieces import read_pieces
from congruo_service.fold.table import SketchTable
from congruo_service.kafka.threads import run_until_cancelled
from congruo_service.monitoring import metrics
from congruo_service.queries.fetch_pieces import PIECES
from congruo_service.state.committed import CommittedRows
from congruo_service.state.runner import run_table


async def run(context: Context) -> None:
    shown = CommittedRows()
    context.measurements["fold"] = partial(_measure_lag, context, shown)
    with context.router.serving(PIECES, partial(read_pieces, shown), lambda: shown.positions):
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(
                run_until_cancelled("expiry", ExpiryWatch(context.cluster, shown).run)
            )
            await run_table(context, SketchTable(context), shown)


def _measure_lag(context: Context, shown: CommittedRows) -> None:
    positions, cluster = shown.positions, context.cluster
    metrics.FOLD_PARTITIONS.set(len(positions))
    metrics.FOLD_LAG.set(cluster.lag(cluster.names.points, positions))
