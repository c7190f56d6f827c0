"""Templates and static files as replies. Users' text is escaped, and nothing inline can run."""

import re
import shlex
from functools import cache
from hashlib import blake2b
from importlib.resources import files
from urllib.parse import quote, urlencode

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined

from congruo_service.in_words import decimal, equations, steps
from congruo_service.text import counted, printable

_PACKAGE = "congruo_service.web.page"
_STATIC = {"page.css": "text/css", "page.js": "text/javascript", "icon.svg": "image/svg+xml"}

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def link(path: str, /, **query: object) -> str:
    """An id goes in the query, since a browser would resolve a path segment such as ".."."""
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given, quote_via=quote)}" if given else path


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(_PACKAGE),
        autoescape=True,
        undefined=StrictUndefined,
        auto_reload=False,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "printable": printable, "shell": shlex.quote}
    environment.filters |= {"steps": steps, "equations": equations, "decimal": decimal}
    environment.filters["words"] = re.compile(r"(?<=[#/:_])").split
    environment.globals["link"] = link
    return environment


def render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(values)


def html(text: str, status: int = 200) -> web.Response:
    return web.Response(text=text, status=status, content_type="text/html", headers=HEADERS)


def tag_of(text: str) -> str:
    return blake2b(text.encode(), digest_size=12).hexdigest()


def static_file(name: str) -> web.Response:
    if name not in _STATIC:
        raise web.HTTPNotFound
    return web.Response(text=_read(name), content_type=_STATIC[name], headers=HEADERS)


@cache
def _read(name: str) -> str:
    return (files(_PACKAGE) / "static" / name).read_text("utf-8")
