"""Reads the requests topic, and writes a result for every record."""

import asyncio
import time
from collections.abc import Callable
from functools import partial

from confluent_kafka import Message

from congruo.points import limits
from congruo_service.answering import Answerer
from congruo_service.context import Context
from congruo_service.jobs.dropping import Dropping
from congruo_service.kafka.publisher import Publisher, Record
from congruo_service.kafka.scan import headers_of, offset_of, partition_of
from congruo_service.kafka.subscription import Subscription
from congruo_service.monitoring import metrics

_TRACE_HEADERS, _TRACE_BYTES = ("traceparent", "tracestate"), 512


class Requests:
    def __init__(self, context: Context) -> None:
        cluster, health, settings = context.cluster, context.health, context.settings
        self._subscription = Subscription(cluster, health, settings.job_wait_seconds)
        self._results = Publisher(settings, cluster.names.results, partial(health.show, "results"))
        self._dropping, self._answerer = Dropping(context.cluster), Answerer(context)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for part in (self._results, self._subscription, self._dropping):
                tasks.create_task(part.run())
            while True:
                for record, finish in await self._subscription.arrivals.get():
                    tasks.create_task(self._serve(record, finish))

    async def _serve(self, record: Message, finish: Callable[[], None]) -> None:
        began = time.monotonic()
        scope = self._dropping.unless_dropped(partition_of(record), offset_of(record))
        result, value = await self._answerer.reply(record.value(), scope)
        key = record.key() if result.id is None else result.id.encode()
        # A result too large to write would have its request read again, for ever.
        key = key and key[: limits.TEXT_BYTES]
        await self._results.write([Record(key, value, _trace_of(record))])
        finish()
        metrics.JOB_TIME.observe(time.monotonic() - began)


def _trace_of(record: Message) -> list[tuple[str, str]]:
    """The headers of W3C's trace context. One that it would not allow is left out."""
    given = dict(headers_of(record))
    found = [(name, given.get(name) or b"") for name in _TRACE_HEADERS]
    return [(name, x.decode()) for name, x in found if 0 < len(x) <= _TRACE_BYTES and x.isascii()]
