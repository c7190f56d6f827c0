"""Streams points as JSON Lines of insert events."""

import json
from collections.abc import AsyncIterator

from aiohttp import web

from congruo import Error
from congruo.points import batch as batches
from congruo.points import exact_json
from congruo.points.batch import Batch
from congruo_schemas.requests import SetAt
from congruo_service.client import encoding
from congruo_service.context import Context
from congruo_service.queries.set_rows import offsets_record
from congruo_service.runtime.executor import Compute
from congruo_service.runtime.retry import until_available


async def set_points(request: web.Request, name: str, context: Context) -> web.StreamResponse:
    """The points are checked before the first is sent, so a set's error is an ordinary reply."""
    compute = context.executor.urgent
    pin = _offsets(request.query["at"]) if "at" in request.query else None

    async def begin() -> tuple[Batch, AsyncIterator[Batch], dict[str, str]]:
        (stored,) = await context.sets.open([name], compute, pin)
        rest = stored.stream(compute)
        headers = {
            "Congruo-At": json.dumps(offsets_record(stored.at), separators=(",", ":")),
            "Congruo-Count": str(stored.count),
        }
        return await anext(rest, []), rest, headers

    first, rest, headers = await until_available(begin, context.settings.job_wait_seconds)
    return await streamed(request, first, rest, headers, compute)


def _offsets(text: str) -> dict[int, int] | None:
    """Reads `at` by the rules of a request's."""
    try:
        given = exact_json.load(text.encode(errors="replace"))
    except Error as error:
        raise error.about("at") from None
    at = SetAt.from_document({"set": "-", "at": given}).at
    return None if at is None else {int(partition): offset for partition, offset in at.items()}


async def streamed(
    request: web.Request,
    first: Batch,
    rest: AsyncIterator[Batch],
    headers: dict[str, str],
    compute: Compute,
) -> web.StreamResponse:
    response = web.StreamResponse(headers=headers | {"X-Content-Type-Options": "nosniff"})
    response.content_type = "application/x-ndjson"
    response.enable_chunked_encoding()
    await response.prepare(request)
    try:
        await response.write(await compute(json_lines, first))
        async for batch in rest:
            await response.write(await compute(json_lines, batch))
    except (Error, ConnectionError):
        # Without its last chunk, no client can take part of the set for all of it.
        if request.transport is not None:
            request.transport.abort()
    return response


def json_lines(batch: Batch) -> bytes:
    """The batch as insert events. An empty one gives an event that only says the set exists."""
    events = encoding.events(batches.entries(batch), as_text=True)
    return b"".join(event + b"\n" for event in events) or encoding.NO_POINTS + b"\n"
