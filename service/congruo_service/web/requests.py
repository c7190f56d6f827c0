"""`POST /requests`: the result of the request in the body. Nothing is stored or published."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

from aiohttp import web

from congruo import Code, Error
from congruo.errors import invalid
from congruo.points import limits
from congruo_schemas.results import ErrorResult
from congruo_service.answering import Answerer
from congruo_service.context import Context
from congruo_service.web.replies import json_reply, refusal, status_of

MOST_UNANSWERED = 500
MOST_UNANSWERED_BYTES = 8 * limits.EVENT_BYTES

_WATCH_SECONDS = 0.5


class RequestRoute:
    def __init__(self, context: Context) -> None:
        self._answerer = Answerer(context, over_http=True)
        self._patience = context.settings.job_wait_seconds
        self._unanswered = self._unanswered_bytes = 0

    async def post(self, request: web.Request) -> web.Response:
        # Only in this type can a form hold JSON, and old browsers send a form with no Origin.
        if request.content_type == "text/plain":
            return refusal(invalid("send 'Content-Type: application/json'"), 415)
        try:
            with self._place_in_the_queue(_most_bytes(request)):
                body = await self._body(request)
                result, value = await self._answerer.reply(body, _while_connected(request))
        except web.HTTPRequestEntityTooLarge:
            message = f"the request is past the limit of {limits.EVENT_BYTES:,} bytes"
            return refusal(Error(Code.LIMIT_EXCEEDED, message), 413)
        status = status_of(result.error.code) if isinstance(result, ErrorResult) else 200
        response = json_reply(value, status)
        if (trace := request.headers.get("traceparent")) and trace.isascii():
            response.headers["traceparent"] = trace
        return response

    @contextmanager
    def _place_in_the_queue(self, size: int) -> Iterator[None]:
        if size > limits.EVENT_BYTES:
            raise web.HTTPRequestEntityTooLarge(limits.EVENT_BYTES, size)
        is_full = self._unanswered_bytes + size > MOST_UNANSWERED_BYTES
        if is_full or self._unanswered >= MOST_UNANSWERED:
            raise Error(
                Code.UNAVAILABLE,
                "this worker's queue of requests is full; try again, or use the requests topic",
            )
        self._unanswered += 1
        self._unanswered_bytes += size
        try:
            yield
        finally:
            self._unanswered -= 1
            self._unanswered_bytes -= size

    async def _body(self, request: web.Request) -> bytes:
        try:
            async with asyncio.timeout(self._patience):
                return await request.read()
        except (TimeoutError, ConnectionError, web.RequestPayloadError):
            raise invalid("the request's body did not arrive whole") from None


def _most_bytes(request: web.Request) -> int:
    """A body that is compressed, or comes in chunks, may be as large as any."""
    is_unknown = request.content_length is None or "Content-Encoding" in request.headers
    return limits.EVENT_BYTES if is_unknown else request.content_length or 0


@asynccontextmanager
async def _while_connected(request: web.Request) -> AsyncIterator[None]:
    """Cancels the job if the caller hangs up, since nobody else can have its result."""

    async def watch() -> None:
        while request.transport is not None:
            await asyncio.sleep(_WATCH_SECONDS)
        scope.reschedule(0)

    watching = asyncio.create_task(watch())
    try:
        async with asyncio.timeout(None) as scope:
            yield
    except TimeoutError:
        if not scope.expired():
            raise
        # Not `unavailable`, which alerts count as the service's fault.
        raise invalid("its caller has hung up") from None
    finally:
        watching.cancel()
