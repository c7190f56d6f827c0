"""The page's routes, and who may use them."""

import asyncio
import importlib
from typing import TYPE_CHECKING
from urllib.parse import parse_qs

from aiohttp import web

from congruo_service.context import Context
from congruo_service.web import token
from congruo_service.web.page import rendering

if TYPE_CHECKING:
    from congruo_service.web.page.site import Site

_PAGES = ("/", *(f"/page/{it}" for it in ("classes", "class", "sets", "set", "diff", "look-up")))
_MOST_FORM_BYTES = 16 * 1024


def add_routes(app: web.Application, context: Context) -> None:
    access = _Access(context)
    for path in (*_PAGES, "/page/status"):
        app.router.add_get(path, access.show)
    app.router.add_post("/page/fits", access.show)
    app.router.add_get("/page/static/{name}", access.static_file)
    if context.settings.http_token:
        for path in _PAGES:
            app.router.add_post(path, access.sign_in)
        app.router.add_post("/page/sign-out", access.sign_out)


class _Access:
    def __init__(self, context: Context) -> None:
        self._context = context
        secret = context.settings.http_token
        self._token = secret.get_secret_value() if secret else ""
        # Cookies ignore ports, so two deployments on one host need two names.
        self._cookie = f"congruo-session-{context.settings.prefix}"
        self._site: Site | None = None

    async def show(self, request: web.Request) -> web.Response:
        if self._token and not (
            token.is_bearer(request, self._token)
            or token.is_session(request.cookies.get(self._cookie, ""), self._token)
        ):
            return _form(was_wrong=False)
        if self._site is None:
            # NumPy is slow to import and large, so only a worker whose page is opened does.
            site = await asyncio.to_thread(importlib.import_module, f"{__package__}.site")
            self._site = self._site or site.Site(self._context)
        return await self._site.answer(request)

    async def static_file(self, request: web.Request) -> web.Response:
        return rendering.static_file(request.match_info["name"])

    async def sign_in(self, request: web.Request) -> web.Response:
        """The form posts to the page that was asked for, and the reply leads back to it."""
        body = await request.clone(client_max_size=_MOST_FORM_BYTES).read()
        given = parse_qs(body.decode(errors="replace")).get("token", [""])[0]
        if not any(token.matches(each, self._token) for each in (given, given.strip())):
            return _form(was_wrong=True)
        response = _see(rendering.link(request.path, **request.query))
        response.set_cookie(
            self._cookie,
            token.new_session(self._token),
            httponly=True,
            samesite="Lax",
            # The port speaks plain HTTP, so only the browser knows of a proxy's TLS.
            secure=request.headers.get("Origin", "").startswith("https:"),
        )
        return response

    async def sign_out(self, _: web.Request) -> web.Response:
        response = _see("/")
        response.del_cookie(self._cookie)
        return response


def _form(was_wrong: bool) -> web.Response:
    response = rendering.html(rendering.render("sign_in.html", was_wrong=was_wrong), 401)
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _see(location: str) -> web.Response:
    return web.Response(status=303, headers=rendering.HEADERS | {"Location": location})
