"""Every record on the requests topic gets a result, however bad it is."""

import asyncio
import logging
import math
import time
from contextlib import suppress
from functools import partial

from confluent_kafka import Message

from congruo import Code, Error
from congruo.algorithms import COMPARERS, SIGNERS
from congruo.errors import invalid
from congruo.points import exact_json, limits
from congruo_schemas.requests import Request, parse_request, request_id
from congruo_schemas.results import ErrorResult, Result
from congruo_service.context import Context
from congruo_service.jobs.dropping import Dropping
from congruo_service.jobs.runner import Runner
from congruo_service.kafka.publisher import Publisher, Record, RetryingWriter
from congruo_service.kafka.scan import offset_of, partition_of
from congruo_service.kafka.subscription import Pending, Source, Subscription
from congruo_service.monitoring import metrics
from congruo_service.queries.fetch_pieces import PieceFetcher

log = logging.getLogger(__name__)

_MOST_UNANSWERED = 2000
_RETRY_SECONDS = 0.5


class Requests:
    def __init__(self, context: Context, runner: Runner, publisher: Publisher) -> None:
        self._context = context
        self._runner = runner
        show = partial(context.health.show, "results")
        self._writer = RetryingWriter(publisher, context.cluster.names.results, show)
        self._dropping = Dropping(context.cluster)
        self._fetcher = PieceFetcher(context.cluster, context.router, urgent=True)

    async def run(self) -> None:
        names = self._context.cluster.names
        arrivals: asyncio.Queue[tuple[Message, Pending]] = asyncio.Queue()
        subscription = Subscription(
            self._context.cluster,
            self._context.health,
            self._context.settings.job_wait_seconds,
            "requests",
            Source(names.requests, names.jobs_group),
            lambda *arrival: arrivals.put_nowait(arrival),
            _MOST_UNANSWERED,
        )
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(subscription.run())
            tasks.create_task(self._dropping.run())
            tasks.create_task(self._fetcher.report_stalls(self._context.health, "answers"))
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
                return await self._answer(request), algorithm
        except Error as error:
            return _refusal(error, document), algorithm
        except Exception as error:
            log.exception("a job failed")
            message = f"the job failed with {type(error).__name__}; the worker's log has more"
            return _refusal(Error(Code.INTERNAL, message), document), algorithm

    async def _answer(self, request: Request) -> Result:
        """A replay that an outage breaks off is tried again, for as long as jobs wait."""
        at = None if request.at is None else {int(k): v for k, v in request.at.items()}
        fetch, deadline = partial(self._fetcher.rows, request.sets, at), math.inf
        while True:
            rows = await fetch()
            try:
                return await self._runner.answer(request, rows, fetch)
            except Error as error:
                if error.code != Code.UNAVAILABLE or time.monotonic() > deadline:
                    raise
            deadline = min(deadline, time.monotonic() + self._context.settings.job_wait_seconds)
            await asyncio.sleep(_RETRY_SECONDS)


def _refusal(error: Error, document: object) -> ErrorResult:
    """With as much of the request's id and type as can be made out."""
    fields = document if isinstance(document, dict) else {}
    name, kind = None, fields.get("type")
    with suppress(Error):
        name = request_id(fields.get("id"))
    return ErrorResult.of(error, name, kind if kind in ("compare", "sign") else None)
