"""Answers a request for the page: reads its query, gathers what it shows, and renders that."""

import re
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from aiohttp import web

from congruo import Code, Error
from congruo.errors import invalid, quote
from congruo.points.events import set_id
from congruo_service.context import Context
from congruo_service.queries import class_query, near_placement
from congruo_service.web.page import rendering
from congruo_service.web.page.camera import View
from congruo_service.web.page.class_view import class_view
from congruo_service.web.page.figures import Figures
from congruo_service.web.page.gallery import FEW_CLASSES, MANY_CLASSES, Gallery
from congruo_service.web.page.set_view import set_view
from congruo_service.web.page.shapes import Shapes
from congruo_service.web.page.status import StatusLine
from congruo_service.web.replies import status_of

_MOST_WAITING = 256
_REQUEST_COST_SECONDS = 0.003
"""About what a request takes on the event loop, where it cannot be measured."""


class _Content(NamedTuple):
    template: str
    title: str
    values: Mapping[str, object]
    status: int = 200


class Site:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._shapes = shapes = Shapes(context)
        self._gallery, self._figures = Gallery(shapes), Figures(shapes.replying)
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
            return await self._page(request)
        finally:
            self._waiting -= 1

    async def _page(self, request: web.Request) -> web.Response:
        """The tag leaves out the status line, which changes far more often than the pictures."""
        try:
            content = await self._content(request.path, request.query)
        except Error as error:
            content = _Content("error.html", error.code, {"error": error}, status_of(error.code))
        search = request.query.get("id", "")
        render = partial(rendering.render, settings=self._context.settings, search=search)
        main = await self._shapes.replying(partial(render, content.template, **content.values))
        tag = f'W/"{rendering.tag_of(main)}"'
        if request.headers.get("If-None-Match") == tag:
            response = web.Response(status=304, headers=rendering.HEADERS)
        else:
            frame = {"title": content.title, "tag": tag, "status": await self._status.now()}
            page = await self._shapes.replying(partial(render, "page.html", main=main, **frame))
            response = rendering.html(page, content.status)
        response.headers["ETag"] = tag
        return response

    async def _content(self, path: str, query: Mapping[str, str]) -> _Content:
        if path == "/page/class":
            return await self._class(query.get("name", ""), query)
        if path == "/page/set" and (name := query.get("id")):
            return await self._set(set_id(name), query)
        if path == "/page/set" and query.keys() - {"id"}:
            raise invalid("turn and tilt need the id of a set")
        limit = MANY_CLASSES if class_query.parse_flag(query, "more") else FEW_CLASSES
        values = await self._gallery.sections(limit) | {"has_all": limit == MANY_CLASSES}
        return _Content("gallery.html", "Classes", values)

    async def _class(self, name: str, query: Mapping[str, str]) -> _Content:
        if is_near := name.startswith(class_query.NEAR_PREFIX):
            near_placement.checked_tag(name)
        else:
            class_query.check_signature(name, self._context.field)
        after, chosen = (
            set_id(it) if (it := query.get(key)) else None for key in ("after", "member")
        )
        view = _view(query)
        shown = await class_view(self._shapes, self._figures, name, after or "", chosen, view)
        here = {"name": name, "after": after, "member": chosen}
        values = {"shown": shown, "view": view, "here": here}
        return _Content("class.html", "Near class" if is_near else "Exact class", values)

    async def _set(self, name: str, query: Mapping[str, str]) -> _Content:
        """The search also takes a class's name, unless a set has that id."""
        view = _view(query)
        try:
            shown = await set_view(self._shapes, self._figures, name, view)
        except Error as error:
            is_class = class_query.SIGNATURE.match(name) or near_placement.NEAR_NAME.match(name)
            if error.code == Code.UNKNOWN_SET and is_class:
                return await self._class(name, query)
            raise
        return _Content("set.html", name, {"shown": shown, "view": view})


def _view(query: Mapping[str, str]) -> View:
    def degrees(name: str, default: int) -> int:
        if not re.fullmatch(r"-?[0-9]{1,3}", text := query.get(name, str(default))):
            raise invalid(f"{name} is a whole number of degrees, not {quote(text)}")
        return int(text)

    usual = View()
    return View(0, 0).changed(degrees("turn", usual.turn), degrees("tilt", usual.tilt))
