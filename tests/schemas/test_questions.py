"""Each entry of the registry reaches the library, the commands, the client and the docs."""

import inspect
import json
import pickle
import random
import re

import jsonschema
import pytest

import congruo
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.algorithms import Options, signing
from congruo.points import exact_json
from congruo.protocol import driver
from congruo.protocol.listed_set import listed_set
from congruo.questions import QUESTIONS, asking
from congruo_schemas import export
from congruo_schemas.questions import REQUESTS, RESULTS, parse_request
from congruo_schemas.requests import INLINE_POINTS, InlineSet, SetAt
from congruo_service.client import Client
from tests.formats.interface import commands
from tests.support.data import ROOT


def parsed(**fields):
    return parse_request(exact_json.load(json.dumps({"id": "j", **fields}).encode()))


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_question_can_be_asked_in_every_way(name):
    model, flags = REQUESTS[name], commands()
    assert RESULTS[name].model_fields["type"].default == name
    assert parsed(type=name, **dict.fromkeys(model.set_fields, "x")).type == name
    assert set(model.option_fields) <= set(inspect.signature(getattr(congruo, name)).parameters)
    for command in (f"congruo {name}", f"congruo ask {name}"):
        assert {f"--{x.replace('_', '-')}" for x in model.option_fields} <= set(flags[command])
    assert list(inspect.signature(getattr(Client, name)).parameters)[1:-2] == [*model.set_fields]


def test_a_job_takes_no_tolerance_that_only_a_file_has():
    job, sets = QUESTIONS["symmetry"].job, {"set": [(0, 0), (1, 0), (1, 1), (0, 1.01)]}
    assert asking.run(job, sets, tolerance="0.02").group == "D4"
    with pytest.raises(congruo.Error, match="is a number"):
        asking.run(job, sets, tolerance="auto")


@pytest.mark.parametrize("page, start", [("service", "| `{}` |"), ("client", "| `{}(")])
@pytest.mark.parametrize("name", QUESTIONS)
def test_the_docs_have_a_row_with_exactly_its_fields(name, page, start):
    lines, model = (ROOT / f"docs/{page}.md").read_text().splitlines(), REQUESTS[name]
    (row,) = (line for line in lines if line.startswith(start.format(name)))
    named = re.findall(r"\w+", " ".join(row.split("|")[1:-2]))
    assert sorted(named) == sorted([name, *model.set_fields, *model.option_fields])


@pytest.mark.parametrize("page", ["service", "client"])
def test_the_docs_describe_every_option(page):
    lines = (ROOT / f"docs/{page}.md").read_text().splitlines()
    first_cells = " ".join(line.split("|")[1] for line in lines if line.startswith("| `"))
    options = {"at", *(x for each in REQUESTS.values() for x in each.option_fields)}
    assert options <= set(re.findall(r"`(\w+)`", first_cells))


@pytest.mark.parametrize(
    "given, kind",
    [
        ("x", str),
        ({"set": "x"}, SetAt),
        ({"set": "x", "at": {"0": 12}}, SetAt),
        ({"points": []}, InlineSet),
        ({"points": [[0.1, "1/3"], [10**30, 1e-300]], "labels": ["a", None]}, InlineSet),
    ],
)
def test_each_way_to_give_a_set_fits_the_schema_and_reads_back(given, kind):
    request, schema = parsed(type="sign", set=given), json.loads(export.documents()["request.json"])
    assert type(request.set) is kind
    assert parse_request(exact_json.load(request.to_bytes())) == request
    jsonschema.validate({"id": "j", "type": "sign", "set": given}, schema)
    jsonschema.validate(json.loads(request.to_bytes()), schema)


@pytest.mark.parametrize(
    "fields, code, cause",
    [
        ({"set": [[0, 0]]}, "invalid_request", '"set": {"points"'),
        ({"set": 7}, "invalid_request", "a set id is a string"),
        ({"set": {}}, "invalid_request", "in 'set': field 'points'"),
        ({"set": {"set": "x", "points": []}}, "invalid_request", "'points'"),
        ({"set": {"set": "x", "at": {"0": -1}}}, "invalid_request", "'at.0'"),
        ({"set": {"points": [[0, 0]], "label": "a"}}, "invalid_request", "'label'"),
        ({"set": {"points": [[0, 0]], "labels": []}}, "invalid_request", "for each point"),
        ({"set": {"points": [[0, 0]], "labels": [1]}}, "invalid_request", "a label is a string"),
        ({"set": {"points": [[0]]}}, "invalid_request", "2 or 3 coordinates"),
        ({"set": {"points": [[0, 0], [0, 0, 0]]}}, "mixed_dimensions", "mixed"),
        ({"set": {"points": [[]] * (INLINE_POINTS + 1)}}, "limit_exceeded", "points topic"),
        ({"set": {"points": []}, "at": {}}, "invalid_request", "stored sets"),
    ],
)
def test_a_bad_set_is_refused_with_the_cause(fields, code, cause):
    with pytest.raises(congruo.Error) as caught:
        parsed(type="sign", **fields)
    assert caught.value.code == code and cause in caught.value.message


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("size", [0, 5, 300])
def test_a_listed_set_signs_as_the_library_does(size, dimension):
    rng = random.Random(size)
    points = [tuple(rng.randrange(9) for _ in range(dimension)) for _ in range(size)]
    labels = [rng.choice("ab") for _ in points]
    entries = [(point, 1, label) for point, label in zip(points, labels, strict=True)]
    listed = listed_set("x", entries, base_field(DEFAULT_SEED))
    found, expected = driver.run(signing(listed, Options())), congruo.Points(points, labels=labels)
    assert (found.signature, found.replays) == (congruo.sign(expected).signature, 0)
    assert [chunk.batch for chunk in pickle.loads(pickle.dumps(listed.source)).read()] == [entries]
