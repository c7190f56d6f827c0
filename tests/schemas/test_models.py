import json
from fractions import Fraction

import jsonschema
import pytest
from hypothesis import given, settings

import congruo
from congruo.points.events import parse_event
from congruo_schemas import export
from congruo_schemas.geometry import MotionRecord
from congruo_schemas.points import PointEvent
from congruo_schemas.questions import RESULT
from congruo_schemas.results import CompareResult, ErrorResult, SignResult
from tests.support.events import any_values


def accepts(parse, value):
    try:
        parse(value)
    except congruo.Error:
        return False
    return True


@settings(max_examples=settings().max_examples * 5)
@given(any_values.filter(lambda value: value is not None))
def test_the_fold_accepts_what_the_model_accepts(value):
    assert accepts(parse_event, value) == accepts(PointEvent.from_bytes, value)


@pytest.mark.parametrize(
    "result",
    [
        CompareResult.of(congruo.compare([(0, 0)], [(1, "1/3")]), a="a", b="b", at={"0": 2}),
        CompareResult.of(congruo.compare([(0, 0)], []), a="a", b="b", id="j1"),
        SignResult.of(congruo.sign([(0, 0), (1, 2)]), set="a"),
        ErrorResult.of(congruo.Error(congruo.Code.UNKNOWN_SET, "no such set"), "j3", "sign"),
    ],
)
def test_results_fit_their_schema_and_read_back(result):
    schema = json.loads(export.documents()["result.json"])
    jsonschema.validate(json.loads(result.to_bytes()), schema)
    assert RESULT.validate_json(result.to_bytes()) == result


def test_a_motion_may_have_more_digits_than_python_prints():
    motion = congruo.Motion(congruo.Motion.identity(2).matrix, (Fraction(10**4500, 3), Fraction(0)))
    assert MotionRecord.of(motion).to_motion() == motion
