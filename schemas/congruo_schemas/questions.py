"""The requests and the results of all the questions in `congruo.questions`."""

from functools import reduce
from operator import or_
from typing import Any, TypeAlias

from pydantic import TypeAdapter

from congruo.errors import invalid, quote
from congruo.questions import QUESTIONS
from congruo_schemas.models import request_model, result_model
from congruo_schemas.requests import Request
from congruo_schemas.results import Answer, ErrorResult

REQUESTS = {name: request_model(question) for name, question in QUESTIONS.items()}
RESULTS = {name: result_model(question) for name, question in QUESTIONS.items()}

Result: TypeAlias = Answer | ErrorResult

ANY_REQUEST: Any = reduce(or_, REQUESTS.values())
ANY_RESULT: Any = reduce(or_, RESULTS.values()) | ErrorResult
RESULT: TypeAdapter[Result] = TypeAdapter(ANY_RESULT)


def type_of(document: object) -> str | None:
    """The question that a request asks, if it names one."""
    name = document.get("type") if isinstance(document, dict) else None
    return name if isinstance(name, str) and name in QUESTIONS else None


def parse_request(document: object) -> Request:
    if not isinstance(document, dict):
        raise invalid("a request is a JSON object")
    if (name := type_of(document)) is None:
        *others, last = QUESTIONS
        given = quote(document.get("type"))
        raise invalid(f"a request's 'type' is {', '.join(others)} or {last}, not {given}")
    return REQUESTS[name].from_document(document)
