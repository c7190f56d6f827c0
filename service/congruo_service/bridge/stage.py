"""The bridge as the one stage of its process."""

import asyncio
import logging
from contextlib import suppress
from functools import partial

from congruo import Code, Error
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.table import BridgeTable
from congruo_service.context import Context
from congruo_service.kafka.cluster import Cluster
from congruo_service.monitoring import metrics
from congruo_service.state.committed import CommittedRows
from congruo_service.state.runner import run_table

_WATCH_SECONDS = 1


async def run(topic: str, flags: Flags, decoder: Decoder, context: Context) -> None:
    cluster, shown = context.cluster, CommittedRows()
    # A connector makes a table's topic at its first row.
    while not await asyncio.to_thread(cluster.existing, [topic]):
        context.health.report("bridge", f"waiting for the topic {topic} to exist", logging.WARNING)
        await asyncio.sleep(_WATCH_SECONDS)
    context.measurements["bridge"] = partial(_measure_lag, cluster, topic, shown)
    table = BridgeTable(cluster, topic, flags, decoder, context.health)
    # Before it joins the group, where it would take partitions from bridges that are right.
    await asyncio.to_thread(table.check_other_bridges)
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(run_table(context, table, shown))
        tasks.create_task(_watch_points(cluster, table))


async def _watch_points(cluster: Cluster, table: BridgeTable) -> None:
    """A new points topic lacks what the table has sent. The restart then says so."""
    points = cluster.names.points
    while True:
        await asyncio.sleep(_WATCH_SECONDS)
        known, found = table.points_topic_id, {}
        with suppress(Error):
            found = await asyncio.to_thread(cluster.existing, [points])
        if known and points in found and found[points].id != known:
            raise Error(Code.UNAVAILABLE, f"the topic {points} was deleted and made again")


def _measure_lag(cluster: Cluster, topic: str, shown: CommittedRows) -> None:
    positions = shown.positions
    metrics.BRIDGE_PARTITIONS.set(len(positions))
    metrics.BRIDGE_LAG.set(cluster.lag(topic, positions))
