"""The bearer token, required on all routes but the probes and the metrics."""

import hmac

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from congruo.errors import invalid
from congruo_schemas.results import ErrorResult
from congruo_service.web.replies import reply

_OPEN_ROUTES = frozenset({"/healthz", "/readyz", "/metrics"})


def requiring(token: str) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        matches = hmac.compare_digest(given.encode(errors="surrogateescape"), token.encode())
        if request.path in _OPEN_ROUTES or (scheme.lower() == "bearer" and matches):
            return await handler(request)
        error = invalid("send CONGRUO_HTTP_TOKEN as 'Authorization: Bearer <token>'")
        refusal = reply(ErrorResult.of(error), 401)
        refusal.headers["WWW-Authenticate"] = "Bearer"
        return refusal

    return check
