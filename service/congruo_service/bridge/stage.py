"""The bridge as the one stage of its process."""

import asyncio
from functools import partial

from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.table import BridgeTable
from congruo_service.context import Context
from congruo_service.kafka.cluster import Cluster
from congruo_service.monitoring import metrics
from congruo_service.state.committed import CommittedRows
from congruo_service.state.runner import run_table


async def run(topic: str, flags: Flags, decoder: Decoder, context: Context) -> None:
    cluster, shown = context.cluster, CommittedRows()
    context.measurements["bridge"] = partial(_measure_lag, cluster, topic, shown)
    table = BridgeTable(cluster, topic, flags, decoder, context.health)
    # Before it joins the group, where it would take partitions from bridges that are right.
    await asyncio.to_thread(table.check_other_bridges)
    await run_table(context, table, shown)


def _measure_lag(cluster: Cluster, topic: str, shown: CommittedRows) -> None:
    positions = shown.positions
    metrics.BRIDGE_PARTITIONS.set(len(positions))
    metrics.BRIDGE_LAG.set(cluster.lag(topic, positions))
