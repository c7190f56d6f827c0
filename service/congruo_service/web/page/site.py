"""Answers a request for the page: waits its turn, has the content gathered, and renders that."""

from functools import partial

from aiohttp import web

from congruo import Error
from congruo_service.context import Context
from congruo_service.web.page import rendering
from congruo_service.web.page.addresses import Addresses, Content
from congruo_service.web.page.look_up import LookUp
from congruo_service.web.page.shapes import Shapes
from congruo_service.web.page.status import StatusLine
from congruo_service.web.replies import status_of

_MOST_WAITING = 256
_REQUEST_COST_SECONDS = 0.003
"""About what a request takes on the event loop, where it cannot be measured."""


class Site:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._shapes = shapes = Shapes(context)
        self._addresses, self._look_up = Addresses(shapes), LookUp(shapes)
        self._status = StatusLine(context)
        self._waiting = 0

    async def answer(self, request: web.Request) -> web.Response:
        if self._waiting >= _MOST_WAITING:
            headers = rendering.HEADERS | {"Retry-After": "5"}
            return web.Response(text="The page is busy; try again.", status=503, headers=headers)
        self._waiting += 1
        try:
            await self._shapes.replying.spend(_REQUEST_COST_SECONDS)
            if request.path == "/page/status":
                status = await self._status.now()
                return rendering.html(rendering.render("status.html", status=status))
            if request.path == "/page/fits":
                return await self._fits(request)
            return await self._page(request)
        finally:
            self._waiting -= 1

    async def _page(self, request: web.Request) -> web.Response:
        """The tag leaves out the status line, which changes far more often than the pictures."""
        query, status = request.query, 200
        try:
            content = await self._addresses.content(request.path, query)
        except Error as error:
            values = {"error": error, "id": query.get("id", "").strip()}
            content, status = Content("error.html", error.code, values), status_of(error.code)
        search = "" if "a" in query else query.get("contains", query.get("id", ""))
        render = partial(rendering.render, settings=self._context.settings, search=search)
        main = await self._shapes.replying(partial(render, content.template, **content.values))
        tag = f'W/"{rendering.tag_of(main)}"'
        if request.headers.get("If-None-Match") == tag:
            response = web.Response(status=304, headers=rendering.HEADERS)
        else:
            frame = {"title": content.title, "tag": tag, "status": await self._status.now()}
            page = await self._shapes.replying(partial(render, "page.html", main=main, **frame))
            response = rendering.html(page, status)
        response.headers["ETag"] = tag
        return response

    async def _fits(self, request: web.Request) -> web.Response:
        found, problem = None, None
        try:
            found = await self._look_up.fits(request)
        except Error as error:
            problem = error
        render = partial(rendering.render, "fits.html", found=found, error=problem)
        status = status_of(problem.code) if problem else 200
        return rendering.html(await self._shapes.replying(render), status)
