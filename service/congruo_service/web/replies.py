"""Records and errors as HTTP replies."""

from aiohttp import web
from aiohttp.typedefs import Handler

from congruo import Code, Error
from congruo_schemas.base import Outgoing
from congruo_schemas.results import ErrorResult

_STATUS: dict[str, int] = {
    Code.INVALID_REQUEST: 400,
    Code.LIMIT_EXCEEDED: 400,
    Code.UNSUPPORTED: 400,
    Code.UNKNOWN_SET: 404,
    Code.PARTIAL_CLEAR: 409,
    Code.NEGATIVE_COUNT: 409,
    Code.MIXED_DIMENSIONS: 409,
    Code.HISTORY_TRUNCATED: 410,
    Code.UNAVAILABLE: 503,
}


def reply(record: Outgoing, status: int = 200) -> web.Response:
    return json_reply(record.to_bytes(), status)


def refusal(error: Error, status: int) -> web.Response:
    return reply(ErrorResult.of(error), status)


def json_reply(body: bytes, status: int = 200) -> web.Response:
    return web.Response(
        body=body,
        status=status,
        content_type="application/json",
        headers={"X-Content-Type-Options": "nosniff"},
    )


def status_of(code: str) -> int:
    return _STATUS.get(code, 500)


@web.middleware
async def errors_as_records(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Error as error:
        return refusal(error, status_of(error.code))
