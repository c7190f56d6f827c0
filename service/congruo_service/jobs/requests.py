"""Every record on the requests topic gets a result, however bad it is."""

import asyncio
import logging
import time
from contextlib import suppress
from functools import partial

from confluent_kafka import Message

from congruo import Code, Error
from congruo.algorithms import COMPARERS, SIGNERS
from congruo.errors import invalid
from congruo.points import exact_json, limits
from congruo_schemas.requests import parse_request, request_id
from congruo_schemas.results import ErrorResult, Result
from congruo_service.context import Context
from congruo_service.jobs.answering import answer
from congruo_service.jobs.dropping import Dropping
from congruo_service.kafka.publisher import Publisher, Record, RetryingWriter
from congruo_service.kafka.scan import offset_of, partition_of
from congruo_service.kafka.subscription import Pending, Subscription
from congruo_service.monitoring import metrics

log = logging.getLogger(__name__)

_MOST_UNANSWERED = 2000


class Requests:
    def __init__(self, context: Context, publisher: Publisher) -> None:
        self._context = context
        show = partial(context.health.show, "results")
        self._writer = RetryingWriter(publisher, context.cluster.names.results, show)
        self._dropping = Dropping(context.cluster)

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
        result, algorithm = await self._result(record)
        key = record.key() if result.id is None else result.id.encode()
        # A result too large to write would have its request read again, for ever.
        key = key and key[: limits.TEXT_BYTES]
        await self._writer.write([Record(key, result.to_bytes(), [])])
        pending.finish()
        outcome = result.error.code if isinstance(result, ErrorResult) else "ok"
        metrics.JOBS.labels(result.type or "unknown", algorithm, outcome).inc()
        metrics.JOB_TIME.observe(time.monotonic() - began)

    async def _result(self, record: Message) -> tuple[Result, str]:
        """The result, and a name for its algorithm that is never users' text."""
        document, algorithm = None, "unknown"
        try:
            if (value := record.value()) is None:
                raise invalid("the request has no value")
            document = exact_json.load(value)
            request = parse_request(document)
            if request.algorithm in COMPARERS or request.algorithm in SIGNERS:
                algorithm = request.algorithm
            async with self._dropping.unless_dropped(partition_of(record), offset_of(record)):
                return await answer(self._context, request), algorithm
        except Error as error:
            return _refusal(error, document), algorithm
        except Exception as error:
            log.exception("a job failed")
            message = f"the job failed with {type(error).__name__}; the worker's log has more"
            return _refusal(Error(Code.INTERNAL, message), document), algorithm


def _refusal(error: Error, document: object) -> ErrorResult:
    """With as much of the request's id and type as can be made out."""
    fields = document if isinstance(document, dict) else {}
    name, kind = None, fields.get("type")
    with suppress(Error):
        name = request_id(fields.get("id"))
    return ErrorResult.of(error, name, kind if kind in ("compare", "sign") else None)
