"""`POST /requests`, `GET /sets`, and the description of the routes."""

import json
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from urllib.parse import quote

import jsonschema
import pytest

import congruo
from congruo.points.limits import EVENT_BYTES
from congruo_service.web import openapi
from congruo_service.web.requests import MOST_UNANSWERED_BYTES
from tests.service.web.test_access import every_route
from tests.support.deployment import eventually

TRIANGLE = [[0, 0], [5, 0], [0, 10]]
SIGN = {"type": "sign", "set": {"points": TRIANGLE}}
DESCRIPTION = json.loads(openapi.document())


def connect(service):
    return closing(HTTPConnection("127.0.0.1", service.first_worker.port, timeout=60))


def post(service, body, headers=None):
    with connect(service) as connection:
        text = body if isinstance(body, bytes) else json.dumps(body)
        connection.request("POST", "/requests", text, headers or {})
        reply = connection.getresponse()
        record = json.loads(reply.read())
    check_described(record, "/requests", reply.status)
    return reply.status, record, reply.headers


def check_described(record, pattern, status, media_type="application/json"):
    (operation,) = DESCRIPTION["paths"][pattern].values()
    described = operation["responses"].get(str(status), operation["responses"]["default"])
    schema = described["content"][media_type]["schema"]
    jsonschema.Draft202012Validator(schema | {"components": DESCRIPTION["components"]}).validate(
        record
    )


def pages(service, path):
    while path:
        status, body = service.first_worker.get(path)
        assert status == 200, body
        yield (page := json.loads(body))
        path = page["next"]


def test_a_post_gives_what_the_topic_gives_and_publishes_nothing(service, client):
    client.insert("posted", [(7, 1), (10, 5), (-1, 7)])
    expected = json.loads(client.compare(TRIANGLE, "posted").to_bytes())
    request = {"type": "compare", "a": {"points": TRIANGLE}, "b": "posted", "at": expected["at"]}
    status, result, headers = post(service, request | {"id": "by post"}, {"traceparent": "00-ab"})
    assert (status, result, headers["traceparent"]) == (200, expected | {"id": "by post"}, "00-ab")
    assert result["congruent"] and "id" not in post(service, request)[1]
    assert b"by post" not in [each.key() for each in service.records(service.names.results)]


@pytest.mark.parametrize(
    "body, headers, status, code",
    [
        (b"", {}, 400, "invalid_request"),
        (b"sign x", {}, 400, "invalid_request"),
        (SIGN | {"id": ""}, {}, 400, "invalid_request"),
        (SIGN | {"set": "nobody"}, {}, 404, "unknown_set"),
        (b"", {"Content-Length": str(EVENT_BYTES + 1)}, 413, "limit_exceeded"),
        (SIGN, {"Content-Type": "text/plain"}, 415, "invalid_request"),
        (SIGN, {"Origin": "https://other.example"}, 403, "invalid_request"),
        (SIGN, {"Origin": "http://127.0.0.1:1"}, 403, "invalid_request"),
        (SIGN, {"Origin": "null"}, 403, "invalid_request"),
    ],
)
def test_a_bad_post_gets_an_error_record(service, body, headers, status, code):
    found, result, _ = post(service, body, headers)
    assert (found, result["error"]["code"]) == (status, code)


@pytest.mark.parametrize("kind", ["application/json", "application/x-www-form-urlencoded"])
def test_curl_needs_no_header(service, kind):
    result = post(service, SIGN, {"Content-Type": kind})[1]
    assert result["signature"] == congruo.sign(TRIANGLE).signature


def test_a_full_queue_answers_503_until_there_is_room(service):
    with ExitStack() as stack:
        for _ in range(MOST_UNANSWERED_BYTES // EVENT_BYTES):
            slow = stack.enter_context(connect(service))
            slow.request("POST", "/requests", b"{", {"Content-Length": str(EVENT_BYTES)})
        eventually(lambda: post(service, SIGN)[0] == 503)
    eventually(lambda: post(service, SIGN)[0] == 200)


def test_sets_are_listed_in_pages(service, client):
    names = ["Straße &1", "STRASSE &2", "a/strasse &\n", "strasse &部品", "strasse &gone"]
    for count, name in enumerate(names, 1):
        client.insert(name, TRIANGLE, count=count)
    client.clear(names[-1])
    client.flush()
    found = list(pages(service, f"/sets?contains={quote('sTRASSE &')}&limit=2"))
    expected = [{"set": name, "count": 3 * names.index(name) + 3} for name in sorted(names[:-1])]
    assert [each for page in found for each in page["sets"]] == expected
    assert max(len(page["sets"]) for page in found) == 2
    every = [each["set"] for page in pages(service, "/sets?limit=7") for each in page["sets"]]
    assert every == sorted(set(every)) and set(names[:-1]) <= set(every)


def test_sets_with_errors_are_listed_until_they_are_mended(service, client):
    def listed():
        (page,) = pages(service, "/sets?errors=true&contains=ailing")
        return {each["set"]: each["error"] for each in page["sets"]}

    client.insert("ailing 0", TRIANGLE, complete=True)
    client.delete("ailing 1", [(1, 1)], complete=True)
    client.insert("ailing 2", TRIANGLE)
    client.insert("ailing 2", [(0, 0, 0)], complete=True)
    client.flush()
    eventually(lambda: listed() == {"ailing 1": "negative_count", "ailing 2": "mixed_dimensions"})
    client.delete("ailing 2", [(0, 0, 0)], complete=True)
    client.clear("ailing 1")
    client.flush()
    eventually(lambda: not listed())

    def is_counted_rightly():
        found = list(pages(service, "/sets?errors=true&limit=1"))
        return sum(len(page["sets"]) for page in found) == found[0]["total"]

    eventually(is_counted_rightly)


def test_the_description_has_every_route_for_programs(service):
    served = {
        (method.lower(), pattern)
        for method, pattern, _ in every_route()
        if pattern != "/" and not pattern.startswith(("/page/", "/internal/"))
    }
    assert {(*item, path) for path, item in DESCRIPTION["paths"].items()} == served
    assert json.loads(service.first_worker.get("/openapi.json")[1]) == DESCRIPTION
    request = DESCRIPTION["paths"]["/requests"]["post"]["requestBody"]["content"]
    schema = request["application/json"]["schema"]
    jsonschema.validate(SIGN, schema | {"components": DESCRIPTION["components"]})


@pytest.mark.parametrize("name", ["described", "nobody"])
def test_replies_fit_their_description(service, client, name):
    client.insert("described", TRIANGLE)
    client.flush()
    for pattern in ("/sets", "/sets/{id}", "/membership/{id}", "/healthz", "/readyz"):
        status, body = service.first_worker.get(pattern.format(id=name))
        check_described(json.loads(body), pattern, status)
    for line in service.first_worker.get("/sets/described/points")[1].splitlines():
        check_described(json.loads(line), "/sets/{id}/points", 200, "application/x-ndjson")


def test_calls_are_counted_by_their_routes_pattern(service):
    def calls():
        series = 'congruo_http_calls_total{route="/sets/{id}",status="4xx"} '
        text = service.first_worker.get("/metrics")[1].decode()
        assert "uncounted" not in text
        return float(text.partition(series)[2].split()[0])

    before = calls()
    service.first_worker.get("/sets/uncounted")
    service.first_worker.get("/uncounted")
    assert calls() == before + 1
