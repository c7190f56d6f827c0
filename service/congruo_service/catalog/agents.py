"""Agents that work in batches, and acknowledge a record only once its work is durable.

Faust by itself acknowledges a record whose agent raised, and starts the agent again.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Coroutine, Mapping
from typing import Any, TypeAlias

import faust
from faust.types import EventT, StreamT

Work: TypeAlias = Callable[[int, Mapping[bytes, bytes | None]], Coroutine[Any, Any, None]]
"""Takes a partition, and the last value of each key in a batch of its records."""

_Event: TypeAlias = "EventT[bytes]"

_BATCH_RECORDS = 500
_LINGER_SECONDS = 0.002
_TURNS = 10


def add_agent(app: faust.App, topic: str, work: Work) -> None:
    async def agent(stream: StreamT[bytes]) -> None:
        stream.enable_acks = False
        arrived: asyncio.Queue[_Event] = asyncio.Queue(_BATCH_RECORDS)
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
    """A rebalance waits for every record that an agent took, so none outlasts its partition."""
    while True:
        events = await _next_batch(arrived)
        batches: dict[int, dict[bytes, bytes | None]] = defaultdict(dict)
        for message in (event.message for event in events):
            if message.key:
                batches[message.partition][message.key] = message.value
        async with asyncio.TaskGroup() as tasks:
            for partition, records in batches.items():
                tasks.create_task(work(partition, records))
        for event in events:
            await stream.ack(event)


async def _next_batch(arrived: asyncio.Queue[_Event]) -> list[_Event]:
    """Faust hands over one record at a time, so this lingers for as long as more keep coming."""
    events = [await arrived.get()]
    while len(events) < _BATCH_RECORDS:
        await asyncio.sleep(_LINGER_SECONDS)
        # A timer can fire before Faust has had the turns of the loop that one record takes.
        for _ in range(_TURNS):
            await asyncio.sleep(0)
        if arrived.empty():
            break
        events += [arrived.get_nowait() for _ in range(arrived.qsize())]
    return events
