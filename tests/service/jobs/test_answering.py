"""A new entry in the registry is answered. Inline sets need no broker."""

import asyncio
import json
from contextlib import nullcontext
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Annotated, Literal

import pytest
from pydantic import Field

from congruo.algebra.field import base_field
from congruo.protocol.outcomes import Outcome
from congruo.protocol.passes import Reading
from congruo_schemas.questions import QUESTIONS, Question
from congruo_schemas.requests import PLAIN, GivenSet, Request
from congruo_schemas.results import Answer
from congruo_service import answering
from congruo_service.processes.runner import Runner
from congruo_service.runtime.executor import Executor
from congruo_service.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Labels(Outcome):
    labels: list[str]


class LabelsRequest(Request):
    type: Literal["labels"]
    set: GivenSet
    times: Annotated[int, Field(ge=1), PLAIN] = 1

    @property
    def holds_points(self):
        return False


class LabelsResult(Answer):
    type: Literal["labels"] = "labels"
    set: str
    labels: list[str]


def labels(point_set, options, times):
    seen = []
    yield [Reading(point_set, SimpleNamespace(absorb=seen.extend))]
    return Labels(labels=sorted(label for _, _, label in seen) * times)


def ask(over_http=False, **fields):
    async def reply():
        runner = Runner(None, Settings.load())
        context = SimpleNamespace(executor=Executor(), field=base_field(), runner=runner)
        given = {"points": [[0, 0], [1, 1]], "labels": ["b", "a"]}
        value = json.dumps({"id": "j", "type": "labels", "set": given, **fields}).encode()
        return await answering.Answerer(context, over_http).reply(value, nullcontext())

    return json.loads(asyncio.run(reply()).value)


@pytest.fixture(autouse=True)
def entry(monkeypatch):
    monkeypatch.setitem(QUESTIONS, "labels", Question(LabelsRequest, LabelsResult, labels, ""))


def test_the_algorithm_gets_the_sets_and_the_other_fields():
    result = ask(times=2)
    assert (result["id"], result["set"], result["labels"]) == ("j", "(inline set)", [*"abab"])


def test_the_service_may_answer_in_place_of_an_algorithm(monkeypatch):
    async def by_the_service(context, request, open_sets, compute):
        (only,) = sets = await open_sets()
        return sets, Labels(labels=[f"{only.count} points, {request.times} times"])

    monkeypatch.setitem(QUESTIONS, "labels", QUESTIONS["labels"]._replace(algorithm=None))
    monkeypatch.setitem(answering._BY_THE_SERVICE, "labels", by_the_service)
    assert ask(times=3)["labels"] == ["2 points, 3 times"]


def test_a_result_too_large_for_the_topic_is_an_error_there_alone():
    refused = ask(times=150_000)
    assert (refused["id"], refused["error"]["code"]) == ("j", "limit_exceeded")
    assert len(ask(over_http=True, times=150_000)["labels"]) == 300_000
