"""What the worker and its catalog tell each other: JSON lines, on the child's standard streams.

The child opens no port. Its first input is its `Start`, and the end of its input means "stop".
"""

from pathlib import Path
from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, TypeAdapter

from congruo_schemas.catalog import ClassList, ClassPage
from congruo_service.queries.class_placement import CatalogTopics
from congruo_service.queries.class_query import ClassQuery, LargestQuery

MOST_LINE_BYTES = 16 * 1024 * 1024


class Start(BaseModel):
    """It holds passwords, which a pipe keeps out of the process list."""

    settings: dict[str, Any]
    kafka: dict[str, str]
    url: str
    topics: CatalogTopics
    points_topic_id: str
    directory: Path


class Question(BaseModel):
    number: int
    query: ClassQuery | LargestQuery


class Answer(BaseModel):
    kind: Literal["answer"] = "answer"
    number: int
    reply: ClassPage | ClassList | None = None
    problem: str = ""


class Report(BaseModel):
    """Sent several times a second. The counts of matches are those since the last one."""

    kind: Literal["report"] = "report"
    problem: str | None = None
    refusal: str | None = None
    """Why a write is waiting to be tried again."""
    has_advanced: bool = False
    """Whether each input is past where this process found it, or has nothing to read."""
    exact_matches: int = 0
    bare_matches: int = 0
    sets: int = 0
    classes: int = 0
    backlog: int = 0


class Failure(BaseModel):
    kind: Literal["failure"] = "failure"
    cause: str


FromChild: TypeAlias = Answer | Report | Failure

FROM_CHILD: TypeAdapter[FromChild] = TypeAdapter(FromChild)


def line(message: BaseModel) -> bytes:
    return message.model_dump_json().encode() + b"\n"
