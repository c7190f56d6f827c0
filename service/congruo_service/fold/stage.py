"""The fold as a stage of a worker."""

import asyncio
from contextlib import nullcontext
from functools import partial

from congruo_service.context import Context
from congruo_service.fold.answers import Answers
from congruo_service.fold.expiry import ExpiryWatch
from congruo_service.fold.forgetting import Forgetting
from congruo_service.fold.standby import Standby
from congruo_service.fold.table import SketchTable
from congruo_service.kafka.threads import run_until_cancelled
from congruo_service.monitoring import metrics
from congruo_service.queries.fetch_pieces import FORGET, IDS, PIECES, STANDBY_PIECES
from congruo_service.state.committed import CommittedRows
from congruo_service.state.runner import run_table


async def run(context: Context) -> None:
    shown, forgetting = CommittedRows(), Forgetting(context.field)
    table, answers = SketchTable(context, forgetting), Answers(shown, forgetting)
    cluster, serving = context.cluster, partial(context.router.serving, owned=shown.owned)
    context.measurements["fold"] = partial(_measure_lag, context, shown)
    standby = Standby(cluster, context.field, shown, answers)
    with (
        serving(PIECES, answers.pieces),
        serving(IDS, answers.ids),
        serving(FORGET, answers.forget),
        serving(STANDBY_PIECES, standby.pieces) if context.settings.standbys else nullcontext(),
    ):
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(run_until_cancelled("expiry", ExpiryWatch(cluster, shown).run))
            tasks.create_task(standby.run())
            await run_table(context, table, shown)


def _measure_lag(context: Context, shown: CommittedRows) -> None:
    positions, cluster = shown.positions, context.cluster
    metrics.FOLD_PARTITIONS.set(len(positions))
    metrics.FOLD_LAG.set(cluster.lag(cluster.names.points, positions))
