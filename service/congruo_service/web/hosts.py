"""Keeps other web sites from reading anything through a browser on the worker's own machine.

A site can point its own name at 127.0.0.1 (DNS rebinding), and the browser then lets it read the
replies. Its requests still carry that name as their Host. Beyond loopback, the token does this job.

A browser also lets any site send a POST, and only hides the reply. That one carries its Origin.
"""

from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from congruo import Error
from congruo.errors import invalid, quote
from congruo_service.settings import Settings, is_loopback
from congruo_service.web.replies import refusal
from congruo_service.web.token import OPEN_ROUTES, is_the_pages


def checking(settings: Settings) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path not in OPEN_ROUTES and (error := objection(request, settings)):
            return refusal(error, 403)
        # The page's forms only sign in and out, and must work behind a proxy that changes the Host.
        if _has_another_origin(request) and not is_the_pages(request):
            return refusal(invalid("a web page on another origin may not call this route"), 403)
        return await handler(request)

    return check


def objection(request: web.Request, settings: Settings) -> Error | None:
    """The error for a Host that is not this worker's. Any port will do, so that tunnels work."""
    given = request.headers.get("Host")
    if given is None or not is_loopback(settings.http_host):
        return None
    host, urls = _host_of(f"//{given}"), (settings.advertised_url, settings.worker_url)
    if host and (is_loopback(host) or host in (_host_of(url) for url in urls if url)):
        return None
    return invalid(
        f"this worker listens on loopback, and {quote(given)} is not one of its names; "
        "use 127.0.0.1 or localhost, or give it that name in CONGRUO_WORKER_URL"
    )


def _has_another_origin(request: web.Request) -> bool:
    origin = request.headers.get("Origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("Host")


def _host_of(url: str) -> str | None:
    try:
        return urlsplit(url).hostname
    except ValueError:
        return None
