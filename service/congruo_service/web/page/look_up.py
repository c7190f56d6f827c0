"""The classes that pasted or uploaded points fit, each laid over them. Nothing is stored."""

import asyncio
import random
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from aiohttp import web

from congruo import Code, Error, Motion
from congruo.errors import invalid
from congruo.points.events import bounded_text
from congruo_schemas.questions import parse_request
from congruo_schemas.requests import Request
from congruo_schemas.search import FoundClass, SearchResult
from congruo_service.web.page import uploads
from congruo_service.web.page.camera import View
from congruo_service.web.page.drawing import SMALL_POINTS, Picture, draw
from congruo_service.web.page.shapes import Shape, Shapes, shape_of

_MOST_CLASSES = 6
_MOST_UNDER_WAY = 2
_MOST_SECONDS = 60
_MOST_BYTES = (uploads.MOST_MIB << 20) + 8192
"""With room for the form's other fields."""


@dataclass(frozen=True)
class Fits:
    shape: Shape
    picture: Picture
    notes: list[str]
    result: SearchResult
    fits: list[tuple[FoundClass, Picture]]
    """Each class, and its shape laid over this one."""

    @property
    def is_full(self) -> bool:
        return len(self.fits) == _MOST_CLASSES


class LookUp:
    def __init__(self, shapes: Shapes) -> None:
        self._shapes = shapes
        self._under_way = 0

    async def fits(self, request: web.Request) -> Fits:
        # A browser lets no other web site send this header here.
        if "X-Requested-With" not in request.headers:
            raise invalid("only the page's own form may ask this; programs use POST /requests")
        if self._under_way >= _MOST_UNDER_WAY:
            raise Error(Code.UNAVAILABLE, "other shapes are being looked up; try again")
        self._under_way += 1
        try:
            async with asyncio.timeout(_MOST_SECONDS):
                return await self._look_up(await _form(request))
        except TimeoutError:
            message = (
                f"there was no answer in {_MOST_SECONDS} s; try again, or `congruo ask search`"
            )
            raise Error(Code.UNAVAILABLE, message) from None
        finally:
            self._under_way -= 1

    async def _look_up(self, form: Mapping[str, object]) -> Fits:
        shapes = self._shapes
        with tempfile.TemporaryDirectory() as folder:
            work = partial(uploads.read, _upload(form), folder)
            read = await shapes.context.runner.call(work, None, urgent=False)
        request, shape = await shapes.drawing(_asked, read, form)
        result = await shapes.answer(request)
        fits = [(found, await self._overlay(found, shape)) for found in result.classes]
        return Fits(shape, await shapes.drawing(_picture, shape), read.notes, result, fits)

    async def _overlay(self, found: FoundClass, own: Shape) -> Picture:
        shapes, first = self._shapes, found.sets[0]
        if found.exact:
            shape = await shapes.sample(first, await shapes.rows(first), SMALL_POINTS)
        else:
            shape = await shapes.near_representative(found.name, SMALL_POINTS)
        return await shapes.drawing(_picture, own, shape, found.motion.to_motion())


async def _form(request: web.Request) -> dict[str, object]:
    """A chosen file is its name and its bytes."""
    try:
        form = await request.clone(client_max_size=_MOST_BYTES).post()
    except web.HTTPRequestEntityTooLarge:
        message = f"the upload is past the limit of {uploads.MOST_MIB} MiB"
        raise Error(Code.LIMIT_EXCEEDED, message) from None
    except (ValueError, LookupError, ConnectionError, web.RequestPayloadError):
        raise invalid("the form did not arrive whole") from None
    fields: dict[str, object] = dict(form)
    if isinstance(file := form.get("file"), web.FileField):
        with file.file:
            fields["file"] = file.filename, file.file.read()
    return fields


def _text(form: Mapping[str, object], name: str) -> str | None:
    return bounded_text(form.get(name, ""), name).strip() or None


def _upload(form: Mapping[str, object]) -> uploads.Upload:
    file, pasted = form.get("file"), form.get("points")
    has_text = isinstance(pasted, str) and bool(pasted.strip())
    if has_text == isinstance(file, tuple):
        raise invalid("paste points or choose a file" + ", not both" * has_text)
    name, content = file if isinstance(file, tuple) else ("the text", str(pasted).encode())
    hints = (_text(form, each) for each in ("columns", "label", "part"))
    return uploads.Upload(bounded_text(name, "the file's name"), content, *hints)


def _asked(read: uploads.Read, form: Mapping[str, object]) -> tuple[Request, Shape]:
    points, labels = zip(*read.points, strict=True)
    options = {"tolerance": _text(form, "tolerance"), "reflect": "reflect" in form}
    given = {"points": list(points), "labels": list(labels)}
    fields = {"id": "-", "type": "search", "set": given, "limit": _MOST_CLASSES}
    drawn = random.Random(0).sample(read.points, min(len(points), SMALL_POINTS))
    return parse_request(fields | options), shape_of(drawn, len(points))


def _picture(own: Shape, other: Shape | None = None, motion: Motion | None = None) -> Picture:
    """The motion takes the other shape onto one's own."""
    assert own.cloud
    over = other.cloud.moved(motion, own.cloud) if other and other.cloud and motion else None
    return draw(own.cloud, View(), over, is_small=True)
