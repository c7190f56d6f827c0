"""The client's method for each question in the registry."""

import inspect
import uuid
from collections.abc import Callable, Mapping
from typing import Any

from congruo_schemas.questions import REQUESTS, RESULTS, Result, parse_request
from congruo_schemas.requests import Request, check_inline_size
from congruo_schemas.results import Answer, ErrorResult
from congruo_service.client.contents import entries_of
from congruo_service.client.routes import error_of

DEFAULT_TIMEOUT = 120.0


def new_request(fields: Mapping[str, object]) -> Request:
    return parse_request({"id": uuid.uuid4().hex, **fields})


def method_for(name: str) -> Callable[..., Answer]:
    model, parameter = REQUESTS[name], inspect.Parameter
    signature = inspect.Signature(
        [
            *(parameter(x, parameter.POSITIONAL_OR_KEYWORD) for x in ("self", *model.set_fields)),
            parameter("timeout", parameter.KEYWORD_ONLY, default=DEFAULT_TIMEOUT),
            parameter("options", parameter.VAR_KEYWORD),
        ],
        return_annotation=RESULTS[name],
    )

    def method(*arguments: Any, **keywords: Any) -> Answer:
        given = signature.bind(*arguments, **keywords).arguments
        sets = {field: _as_field(given[field]) for field in model.set_fields}
        request = new_request({**given.get("options", {}), "type": name, **sets})
        result: Result = given["self"].ask(request, given.get("timeout", DEFAULT_TIMEOUT))
        if isinstance(result, ErrorResult):
            raise error_of(result)
        return result

    options = ", ".join((*model.option_fields, "at"))
    method.__doc__ = f"{model.__doc__}\n\nA set is an id or points. The options: {options}."
    method.__name__ = method.__qualname__ = name
    method.__dict__["__signature__"] = signature
    return method


def _as_field(given: Any) -> object:
    """An id or an object goes as it is. Anything else is points, as `congruo.sign` reads them."""
    is_object = isinstance(given, dict) and ("set" in given or "points" in given)
    if is_object or given is None or isinstance(given, str | bytes):
        return given
    entries = entries_of(given, None, 1)
    check_inline_size(sum(count for _, count, _ in entries))
    points = [point for point, count, _ in entries for _ in range(count)]
    labels = [label for _, count, label in entries for _ in range(count)]
    return {"points": points, "labels": labels if set(labels) - {None} else None}
