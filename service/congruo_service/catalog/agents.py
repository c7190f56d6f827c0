"""The catalog's agent. It works in batches, and acknowledges a record once its work is durable.

Faust by itself acknowledges a record whose agent raised, and starts the agent again.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Coroutine
from typing import Any, TypeAlias, cast

import faust
from faust.types import EventT, StreamT

from congruo_service.catalog.batches import Batch
from congruo_service.classes.index import Changes

Work: TypeAlias = Callable[[int, Changes], Coroutine[Any, Any, None]]
"""Takes a partition, and the last value of each key in a batch of its records."""

_Event: TypeAlias = "EventT[bytes]"

_WAITING_BATCHES = 16
_ROUND_RECORDS = 2000
"""Enough to share the cost of a commit, and few enough to keep queries from waiting long."""


def add_agent(app: faust.App, topic: str, work: Work) -> None:
    async def agent(stream: StreamT[bytes]) -> None:
        stream.enable_acks = False
        arrived: asyncio.Queue[_Event] = asyncio.Queue(_WAITING_BATCHES)
        try:
            async with asyncio.TaskGroup() as tasks:
                serving = tasks.create_task(_serve(stream, arrived, work))
                async for event in stream.events():
                    await arrived.put(event)
                serving.cancel()
        except BaseException as error:
            if not app.should_stop:
                app._crash(error)
            raise

    source = app.topic(topic, key_type=bytes, value_type=bytes, allow_empty=True)
    app.agent(source, name=topic)(agent)


async def _serve(stream: StreamT[bytes], arrived: asyncio.Queue[_Event], work: Work) -> None:
    """A rebalance waits until each record is acknowledged, so no work outlasts its partition."""
    while True:
        events: list[_Event] = []
        count = 0
        latest: dict[int, dict[bytes, bytes | None]] = defaultdict(dict)
        while not events or (count < _ROUND_RECORDS and not arrived.empty()):
            events.append(await arrived.get())
            batch = cast(Batch, events[-1].message)
            latest[batch.partition] |= batch.latest
            count += batch.count
        async with asyncio.TaskGroup() as tasks:
            for partition, records in latest.items():
                if records:
                    tasks.create_task(work(partition, records))
        for event in events:
            await stream.ack(event)
