"""The OpenAPI description of the routes, from the models. The page's are not for programs."""

import json
import re
from functools import cache
from typing import Any, NamedTuple

import congruo
from congruo_schemas.export import RECORDS, components
from congruo_schemas.questions import REQUESTS
from congruo_schemas.results import ErrorResult
from congruo_service.queries.class_query import MOST_LISTED
from congruo_service.web.parameters import OF_ROUTE
from congruo_service.web.token import OPEN_ROUTES

_JSON, _JSON_LINES = "application/json", "application/x-ndjson"


class _Route(NamedTuple):
    name: str
    summary: str
    reply: str | None
    """One of `RECORDS`. In JSON Lines, each line is one."""
    media_type: str = _JSON
    body: str | None = None
    """With one, the method is POST."""


_ROUTES = {
    "/requests": _Route("ask", "Answers a request, and stores nothing.", "result", body="request"),
    "/sets": _Route("listSets", "A page of the sets, in the order of their ids.", "set-list"),
    "/sets/{id}": _Route("getSet", "A set's count and dimension.", "set"),
    "/sets/{id}/points": _Route("getPoints", "A set's points.", "point-event", _JSON_LINES),
    "/membership/{id}": _Route("getMembership", "The classes that a set is in.", "membership"),
    "/classes": _Route("listClasses", "The largest classes.", "class-list"),
    "/classes/{signature}": _Route("getClass", "A page of an exact or a near class.", "class-page"),
    "/classes/{name}/points": _Route(
        "getRepresentative", "A near class's representative.", "point-event", _JSON_LINES
    ),
    "/healthz": _Route("getHealth", "Whether every loop advances.", "probe"),
    "/readyz": _Route("getReadiness", "Whether the worker can answer.", "probe"),
    "/metrics": _Route("getMetrics", "Prometheus metrics.", None, "text/plain"),
    "/openapi.json": _Route("getOpenApi", "This document.", None),
}

_TEXT, _FLAG = {"type": "string"}, {"type": "boolean", "default": False}
_PARAMETERS: dict[str, tuple[dict[str, Any], str]] = {
    "id": (_TEXT, "The set's id."),
    "signature": (_TEXT, "A signature, or the name of a near class."),
    "name": (_TEXT, "The name of a near class."),
    "after": (_TEXT, "Start after this set id."),
    "at": (_TEXT, "An earlier result's `at`, as JSON."),
    "contains": (_TEXT, "Only ids that hold this text, in any case."),
    "errors": (_FLAG, "Only sets that have an error."),
    "limit": ({"type": "integer", "minimum": 1, "maximum": MOST_LISTED}, "The most to list."),
    "members": (_FLAG, "Describe each member."),
    "near": (_FLAG, "List near classes."),
    "reflect": (_FLAG, "Mirror images count too."),
}


@cache
def document() -> bytes:
    used = {name for each in _ROUTES.values() for name in (each.reply, each.body) if name}
    schemas, models = components({x: RECORDS[x] for x in sorted(used)} | {"error": ErrorResult})
    for model in REQUESTS.values():
        models[model.__name__]["required"].remove("id")
    whole = {
        "openapi": "3.1.0",
        "info": {
            "title": "Congruo",
            "version": congruo.__version__,
            "description": congruo.__doc__,
        },
        "paths": {
            path: {"post" if route.body else "get": _operation(path, route, schemas)}
            for path, route in _ROUTES.items()
        },
        "components": {
            "schemas": models,
            "securitySchemes": {
                "token": {"type": "http", "scheme": "bearer", "description": "CONGRUO_HTTP_TOKEN"}
            },
        },
    }
    return json.dumps(whole, indent=2).encode()


def _operation(path: str, route: _Route, schemas: dict[str, Any]) -> dict[str, Any]:
    def content(record: str | None, media_type: str = _JSON) -> dict[str, Any]:
        return {"content": {media_type: {"schema": schemas[record] if record else {}}}}

    responses = {
        "200": {"description": route.summary, **content(route.reply, route.media_type)},
        "default": {"description": "An error, with its code.", **content("error")},
    }
    if route.reply == "probe":
        responses["503"] = {"description": "No, for these causes.", **content("probe")}
    operation = {
        "operationId": route.name,
        "summary": route.summary,
        "parameters": [
            *(_parameter(name, "path") for name in re.findall(r"{(\w+)}", path)),
            *(_parameter(name, "query") for name in OF_ROUTE.get(path, ())),
        ],
        "responses": responses,
        # The empty choice is for a worker that has no token.
        "security": [] if path in OPEN_ROUTES else [{"token": []}, {}],
    }
    if route.body:
        operation["requestBody"] = {"required": True, **content(route.body)}
    return operation


def _parameter(name: str, place: str) -> dict[str, Any]:
    schema, description = _PARAMETERS[name]
    about = {"description": description, "required": place == "path", "schema": schema}
    return {"name": name, "in": place, **about}
