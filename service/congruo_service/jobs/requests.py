"""Reads the requests topic, and writes a result for every record."""

import asyncio
import time
from functools import partial

from confluent_kafka import Message

from congruo.points import limits
from congruo_service.answering import Answerer
from congruo_service.context import Context
from congruo_service.jobs.dropping import Dropping
from congruo_service.kafka.publisher import Publisher, Record, RetryingWriter
from congruo_service.kafka.scan import headers_of, offset_of, partition_of
from congruo_service.kafka.subscription import Pending, Subscription
from congruo_service.monitoring import metrics

_MOST_UNANSWERED = 2000
_TRACE_HEADERS, _TRACE_BYTES = ("traceparent", "tracestate"), 512


class Requests:
    def __init__(self, context: Context, publisher: Publisher) -> None:
        self._context = context
        show = partial(context.health.show, "results")
        self._writer = RetryingWriter(publisher, context.cluster.names.results, show)
        self._dropping, self._answerer = Dropping(context.cluster), Answerer(context)

    async def run(self) -> None:
        arrivals: asyncio.Queue[tuple[Message, Pending]] = asyncio.Queue()
        subscription = Subscription(
            self._context.cluster,
            self._context.health,
            self._context.settings.job_wait_seconds,
            lambda *arrival: arrivals.put_nowait(arrival),
            _MOST_UNANSWERED,
        )
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(subscription.run())
            tasks.create_task(self._dropping.run())
            while True:
                tasks.create_task(self._serve(*await arrivals.get()))

    async def _serve(self, record: Message, pending: Pending) -> None:
        began = time.monotonic()
        scope = self._dropping.unless_dropped(partition_of(record), offset_of(record))
        result, value = await self._answerer.reply(record.value(), scope)
        key = record.key() if result.id is None else result.id.encode()
        # A result too large to write would have its request read again, for ever.
        key = key and key[: limits.TEXT_BYTES]
        await self._writer.write([Record(key, value, _trace_of(record))])
        pending.finish()
        metrics.JOB_TIME.observe(time.monotonic() - began)


def _trace_of(record: Message) -> list[tuple[str, str]]:
    """The headers of W3C's trace context. One that it would not allow is left out."""
    given = dict(headers_of(record))
    found = [(name, given.get(name) or b"") for name in _TRACE_HEADERS]
    return [(name, x.decode()) for name, x in found if 0 < len(x) <= _TRACE_BYTES and x.isascii()]
