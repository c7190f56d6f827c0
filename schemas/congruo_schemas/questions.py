"""The registry of questions.

The requests topic, `POST /requests`, `congruo ask`, `congruo watch`, the client's methods, the
metrics and the schemas all follow from it. CONTRIBUTING.md shows how to add an entry.
"""

from collections.abc import Callable, Collection
from functools import reduce
from operator import or_
from typing import Any, NamedTuple, TypeAlias

from pydantic import TypeAdapter

from congruo.algorithms import COMPARERS, SIGNERS, comparison, signing
from congruo.errors import invalid, quote
from congruo.partial.job import difference, occurrences
from congruo.protocol.passes import Algorithm
from congruo.tolerance.symmetry.job import symmetry
from congruo_schemas.partial import DiffRequest, DiffResult, FindRequest, FindResult
from congruo_schemas.requests import CompareRequest, Request, SignRequest
from congruo_schemas.results import Answer, CompareResult, ErrorResult, SignResult
from congruo_schemas.search import SearchRequest, SearchResult
from congruo_schemas.symmetry import SymmetryRequest, SymmetryResult


class Question(NamedTuple):
    request: type[Request]
    result: type[Answer]
    algorithm: Callable[..., Algorithm[Any]] | None
    """It takes the request's sets and `keywords`. None if the service's own state is needed."""
    wording: str
    """The function in `congruo_service.cli` that prints a result, as `module:name`."""
    methods: Collection[str] = ("auto",)
    """The names that its request's `algorithm` may give."""


QUESTIONS = {
    "compare": Question(
        CompareRequest, CompareResult, comparison, "show_shapes:verdict", COMPARERS
    ),
    "sign": Question(SignRequest, SignResult, signing, "show_shapes:signature", SIGNERS),
    "search": Question(SearchRequest, SearchResult, None, "show_near:classes"),
    "symmetry": Question(SymmetryRequest, SymmetryResult, symmetry, "symmetry:result"),
    "diff": Question(DiffRequest, DiffResult, difference, "show_partial:diff_result"),
    "find": Question(FindRequest, FindResult, occurrences, "show_partial:find_result"),
}

Result: TypeAlias = Answer | ErrorResult

ANY_REQUEST: Any = reduce(or_, (each.request for each in QUESTIONS.values()))
ANY_RESULT: Any = reduce(or_, (each.result for each in QUESTIONS.values())) | ErrorResult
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
    return QUESTIONS[name].request.from_document(document)
