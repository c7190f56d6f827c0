"""A reader that is stuck behind a producer's open transaction gets no error, so this watches."""

import asyncio
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from congruo import Error
from congruo_service.kafka.cluster import Cluster
from congruo_service.monitoring.health import Health

_WATCH_SECONDS = 1


async def report_stalled_input(
    cluster: Cluster,
    health: Health,
    patience: float,
    reader: tuple[str, str],
    positions: Callable[[], Mapping[int, int]],
) -> None:
    """The worker is not ready while a position stays short of its end for `patience` seconds.

    `reader` is the name of the part that reads, and its topic.
    """
    part, topic = f"{reader[0]} input", reader[1]
    short_since: dict[tuple[int, int], float] = {}
    try:
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            reached, ends = positions(), {}
            with suppress(Error):  # A broker that does not answer is reported by the worker.
                ends = await asyncio.to_thread(cluster.ends, topic, reached)
            now = time.monotonic()
            short = ((each, reached[each]) for each, end in ends.items() if reached[each] < end)
            short_since = {place: short_since.get(place, now) for place in short}
            if blocked := [place for place, since in short_since.items() if now - since > patience]:
                partition, offset = blocked[0]
                health.report(
                    part,
                    f"partition {partition} of {topic} has been stuck at offset {offset:,} for "
                    f"over {patience:g} s; if a producer's transaction is open, commit or abort it",
                )
            else:
                health.clear(part)
    finally:
        health.clear(part)
