"""The bearer token, required on all routes but the probes and the metrics.

A browser gives it once, in the page's form, and gets a session: a time of expiry, signed with the
token. Any worker accepts that, but only for the page.
"""

import hmac
import time

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from congruo.errors import invalid
from congruo_service.web.replies import refusal

SESSION_SECONDS = 12 * 3600
OPEN_ROUTES = frozenset({"/healthz", "/readyz", "/metrics"})


def requiring(token: str) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path in OPEN_ROUTES or is_the_pages(request) or is_bearer(request, token):
            return await handler(request)
        reply = refusal(invalid("send CONGRUO_HTTP_TOKEN as 'Authorization: Bearer <token>'"), 401)
        reply.headers["WWW-Authenticate"] = "Bearer"
        return reply

    return check


def matches(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="surrogateescape"), expected.encode())


def is_bearer(request: web.Request, token: str) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    return matches(given, token) and scheme.lower() == "bearer"


def new_session(token: str) -> str:
    return _session(str(int(time.time()) + SESSION_SECONDS), token)


def is_session(given: str, token: str) -> bool:
    expiry = given.partition(".")[0]
    return given.isascii() and matches(given, _session(expiry, token)) and time.time() < int(expiry)


def _session(expiry: str, token: str) -> str:
    return f"{expiry}.{hmac.new(token.encode(), f'page {expiry}'.encode(), 'sha256').hexdigest()}"


def is_the_pages(request: web.Request) -> bool:
    """Whether the matched route is the page's, which checks access itself and shows a form."""
    resource = request.match_info.route.resource
    return resource is not None and (
        resource.canonical == "/" or resource.canonical.startswith("/page/")
    )
