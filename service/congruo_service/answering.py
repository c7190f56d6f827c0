"""Gives every request a result, however bad it is, for the topic and for HTTP alike."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, suppress
from functools import partial
from typing import Any, NamedTuple

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.errors import invalid, quote
from congruo.points import exact_json, limits
from congruo.protocol.listed_set import listed_set
from congruo.protocol.sketched_set import SketchedSet
from congruo.questions import QUESTIONS
from congruo_schemas.questions import RESULTS, Result, parse_request, type_of
from congruo_schemas.requests import InlineSet, Request, SetAt, request_id
from congruo_schemas.results import Answer, ErrorResult
from congruo_service.context import Context
from congruo_service.kafka.clients import USUAL_RECORD_BYTES
from congruo_service.monitoring import metrics
from congruo_service.processes.runner import Job, Opener
from congruo_service.queries.set_rows import offsets_record
from congruo_service.runtime.executor import Compute
from congruo_service.search.answer import search
from congruo_service.snapshots.reader import StoredSet

log = logging.getLogger(__name__)

_LARGE_BYTES = 8 * 1024
_LARGE_AT_ONCE = 4
"""Points take some forty times the memory of their text, so large requests wait unread."""

_BY_THE_SERVICE: dict[
    str, Callable[[Context, Any, Opener, Compute], Awaitable[tuple[Sequence[SketchedSet], Any]]]
] = {"search": search}
"""For each question with no job. Given its request, it returns what `Runner.run` would."""


class Reply(NamedTuple):
    result: Result
    value: bytes


class Answerer:
    """Over HTTP a request needs no id, and its result need not fit in a Kafka record."""

    def __init__(self, context: Context, over_http: bool = False) -> None:
        self._context, self._over_http = context, over_http
        self._room_for_large = asyncio.Semaphore(_LARGE_AT_ONCE)

    async def reply(self, value: bytes | None, scope: AbstractAsyncContextManager[None]) -> Reply:
        """The job runs within `scope`, which may end it with an `Error`."""
        heard, compute = _Heard(), self._context.executor.urgent
        try:
            if not value:
                raise invalid("the request has no value")
            read = partial(heard.read, value, needs_id=not self._over_http)
            async with AsyncExitStack() as stack:
                if len(value) > _LARGE_BYTES:
                    await stack.enter_async_context(self._room_for_large)
                    request = await compute(read)
                else:
                    request = read()
                async with scope:
                    reply = self._encoded(await answer(self._context, request, compute, heard.id))
        except Error as error:
            log.info("request %s failed: %s [%s]", heard.name, error.message, error.code)
            reply = self._encoded(ErrorResult.of(error, heard.id, heard.type))
        except Exception as error:
            log.exception("request %s failed", heard.name)
            message = f"the job failed with {type(error).__name__}; the worker's log has more"
            fault = Error(Code.INTERNAL, message)
            reply = self._encoded(ErrorResult.of(fault, heard.id, heard.type))
        outcome = reply.result.error.code if isinstance(reply.result, ErrorResult) else "ok"
        metrics.JOBS.labels(heard.type or "unknown", heard.method, outcome).inc()
        return reply

    def _encoded(self, result: Result) -> Reply:
        """Raises for a result too large for the topic, whose request would be retried for ever."""
        value = result.to_bytes()
        if len(value) > USUAL_RECORD_BYTES and not self._over_http:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"the result has {len(value):,} bytes, and the topic's limit is "
                f"{USUAL_RECORD_BYTES:,}; ask for less, or by POST /requests",
            )
        return Reply(result, value)


class _Heard:
    """As much of a request as could be made out. Only `id` is ever users' text."""

    id: str | None = None
    type: str | None = None
    method = "unknown"

    @property
    def name(self) -> str:
        return "with no id" if self.id is None else quote(self.id, limits.TEXT_BYTES)

    def read(self, value: bytes, needs_id: bool) -> Request:
        document = exact_json.load(value)
        self.type = type_of(document)
        if isinstance(document, dict):
            with suppress(Error):
                self.id = request_id(document.get("id"))
            if not needs_id and document.get("id") is None:
                document["id"] = "-"
        request = parse_request(document)
        if (method := getattr(request, "algorithm", "auto")) in QUESTIONS[request.type].methods:
            self.method = method
        return request


async def answer(
    context: Context, request: Request, compute: Compute, id: str | None = None
) -> Answer:
    inline = {
        field: await compute(_sketched, field, given, context.field)
        for field, given in request.sets.items()
        if isinstance(given, InlineSet)
    }
    opener = partial(_open, context, request, inline, compute)
    if (algorithm := QUESTIONS[request.type].job) is None:
        sets, outcome = await _BY_THE_SERVICE[request.type](context, request, opener, compute)
    else:
        job = Job(
            partial(algorithm, **request.keywords),
            is_brief=request.options.algorithm == "auto" and not request.holds_points,
            holds_points=request.holds_points,
        )
        sets, outcome = await context.runner.run(job, opener, compute)
    opened = dict(zip(request.set_fields, sets, strict=True))
    stored = {field: each for field, each in opened.items() if isinstance(each, StoredSet)}
    # Sent back, `at` applies to the sets that have none of their own.
    times = [x.at for field, x in stored.items() if _own_at(request.sets[field]) is None]
    times = times or [each.at for each in stored.values()]
    return RESULTS[request.type].of(
        outcome,
        id=id,
        rejected_events=sum(each.rejected_events for each in set(stored.values())),
        at=offsets_record(times[0]) if times and times[0] == times[-1] else None,
        **{field: each.name for field, each in opened.items()},
    )


def _sketched(field_name: str, given: InlineSet, field: Field) -> SketchedSet:
    listed = listed_set(f"(inline {field_name})", given.entries, field)
    if listed.dimension:
        _ = listed.sums  # The runner sizes the job by them, on the event loop.
    return listed


async def _open(
    context: Context, request: Request, inline: dict[str, SketchedSet], compute: Compute
) -> list[SketchedSet]:
    """The stored sets that are wanted at one time are opened together, and so agree on it."""
    by_time: dict[tuple[tuple[str, int], ...] | None, dict[str, str]] = defaultdict(dict)
    for field, given in request.sets.items():
        if not isinstance(given, InlineSet):
            at = request.at if _own_at(given) is None else _own_at(given)
            name = given if isinstance(given, str) else given.set
            by_time[None if at is None else tuple(at.items())][field] = name
    opened = dict(inline)
    for time, names in by_time.items():
        offsets = None if time is None else {int(partition): offset for partition, offset in time}
        found = await context.sets.open(list(names.values()), compute, offsets)
        opened.update(zip(names, found, strict=True))
    return [opened[field] for field in request.set_fields]


def _own_at(given: object) -> dict[str, int] | None:
    return given.at if isinstance(given, SetAt) else None
