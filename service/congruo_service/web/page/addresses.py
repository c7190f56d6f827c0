"""What each address of the page shows. Every parameter is checked before anything is fetched."""

import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from congruo import Code, Error
from congruo.errors import invalid, quote
from congruo.points import numbers
from congruo.points.events import bounded_text, set_id
from congruo_schemas.catalog import ClassSize
from congruo_service.queries import class_query, near_placement
from congruo_service.queries.class_query import parse_flag
from congruo_service.queries.fetch_classes import EXACT
from congruo_service.queries.fetch_near import NEAR
from congruo_service.web.classes import routes_of
from congruo_service.web.page import uploads
from congruo_service.web.page.camera import View
from congruo_service.web.page.class_view import Classes
from congruo_service.web.page.diff_view import Differences
from congruo_service.web.page.figures import Figures
from congruo_service.web.page.gallery import MANY_CLASSES, Gallery
from congruo_service.web.page.refusals import Refusals
from congruo_service.web.page.set_search import SetSearch
from congruo_service.web.page.set_view import set_view
from congruo_service.web.page.shapes import Shapes
from congruo_service.web.page.tiles import Thumbnails

_Query: TypeAlias = Mapping[str, str]


class Content(NamedTuple):
    template: str
    title: str
    values: Mapping[str, object]


class Addresses:
    def __init__(self, shapes: Shapes) -> None:
        self._shapes, self._refusals = shapes, Refusals(shapes)
        self._figures = figures = Figures(shapes.replying)
        thumbnails = Thumbnails(shapes)
        self._gallery, self._search = Gallery(shapes, thumbnails), SetSearch(shapes, thumbnails)
        self._classes, self._differences = Classes(shapes, figures), Differences(shapes, figures)

    async def content(self, path: str, query: _Query) -> Content:
        match path:
            case "/page/classes":
                return await self._all_classes(query)
            case "/page/class":
                return await self._class(query.get("name", ""), query)
            case "/page/sets":
                return await self._sets(query)
            case "/page/set" if name := query.get("id"):
                return await self._set(set_id(name), query)
            case "/page/set" if query.keys() - {"id"}:
                raise invalid("turn and tilt need the id of a set")
            case "/page/diff":
                return await self._difference(query)
            case "/page/look-up":
                return Content("look_up.html", "Look a shape up", {"uploads": uploads})
        return Content("gallery.html", "Classes", await self._gallery.overview())

    async def _all_classes(self, query: _Query) -> Content:
        """A page starts after a class's name and size, so it costs the same however far it is."""
        is_near, after = parse_flag(query, "near"), None
        if query.keys() & {"after", "size"}:
            size, name = query.get("size", ""), query.get("after", "")
            if not re.fullmatch(r"[0-9]{1,18}", size):
                raise invalid(f"size is that of the class in after, not {quote(size)}")
            routes_of(name, self._shapes.context.field)
            after = ClassSize(signature=name, size=int(size))
        section = await self._gallery.section(NEAR if is_near else EXACT, MANY_CLASSES, after)
        values = {"section": section, "is_near": is_near, "after": after}
        return Content("classes.html", "Near classes" if is_near else "Exact classes", values)

    async def _class(self, name: str, query: _Query) -> Content:
        routes_of(name, self._shapes.context.field)
        after, chosen, view = _id(query, "after"), _id(query, "member"), _view(query)
        shown = await self._classes.view(name, after or "", chosen, view)
        here = {"name": name, "after": after, "member": chosen}
        values = {"shown": shown, "view": view, "here": here}
        return Content("class.html", "Exact class" if shown.is_exact else "Near class", values)

    async def _sets(self, query: _Query) -> Content:
        """With `a`, the set that is chosen is compared with that one."""
        text = bounded_text(query.get("contains", ""), "the search").strip()
        only_errors, after, a = parse_flag(query, "errors"), _id(query, "after"), _id(query, "a")
        if _is_class(text) and not (a or only_errors):
            return await self._set(text, {})
        found = await self._search.find(text, only_errors, after or "")
        if found.only_one:
            if a:
                return await self._difference({"a": a, "b": found.only_one})
            return await self._set(found.only_one, {})
        here = {"contains": text, "errors": "true" if only_errors else None, "a": a}
        return Content("sets.html", text or "Sets", {"found": found, "here": here, "after": after})

    async def _set(self, name: str, query: _Query) -> Content:
        """Shows the set. If no set has this id and it is a class's name, shows that class."""
        view = _view(query)
        try:
            shown = await set_view(self._shapes, self._figures, self._refusals, name, view)
        except Error as error:
            if error.code == Code.UNKNOWN_SET and _is_class(name):
                return await self._class(name, query)
            raise
        return Content("set.html", name, {"shown": shown, "view": view})

    async def _difference(self, query: _Query) -> Content:
        a, b, view = _id(query, "a"), _id(query, "b"), _view(query)
        if not (a and b):
            raise invalid("a difference needs the ids of two sets, a and b")
        usual, reflect = self._shapes.context.settings.tolerance, parse_flag(query, "reflect")
        tolerance = query.get("tolerance", usual or "").strip() or "0"
        shown = await self._differences.view(a, b, numbers.parse(tolerance), reflect, view)
        here = {"a": a, "b": b, "tolerance": tolerance, "reflect": "true" if reflect else None}
        return Content("diff.html", "A difference", {"shown": shown, "view": view, "here": here})


def _is_class(name: str) -> bool:
    return bool(class_query.SIGNATURE.match(name) or near_placement.NEAR_NAME.match(name))


def _id(query: _Query, name: str) -> str | None:
    return set_id(given) if (given := query.get(name)) else None


def _view(query: _Query) -> View:
    def degrees(name: str, default: int) -> int:
        if not re.fullmatch(r"-?[0-9]{1,3}", text := query.get(name, str(default))):
            raise invalid(f"{name} is a whole number of degrees, not {quote(text)}")
        return int(text)

    usual = View()
    return View(0, 0).changed(degrees("turn", usual.turn), degrees("tilt", usual.tilt))
