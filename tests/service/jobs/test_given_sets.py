"""Sets that a request gives as points, or as they were at some time."""

import json

import pytest

import congruo
from tests.support.deployment import eventually

TRIANGLE = [(0, 0), (5, 0), (0, 10)]
PARABOLA = [(k, k * k) for k in range(300)]


@pytest.mark.parametrize("points", [TRIANGLE, PARABOLA])
@pytest.mark.parametrize("options", [{}, {"tolerance": "0.01"}, {"algorithm": "product-anchor"}])
def test_inline_points_are_compared_with_a_stored_set(client, points, options):
    name, turned = f"inline {len(points)} {options}", [(7 - y, x) for x, y in points]
    client.insert(name, points)
    result = client.compare(name, turned, **options)
    assert (result.congruent, result.a, result.b) == (True, name, "(inline b)")
    assert result.motion.to_motion().apply(points[1]) == pytest.approx(turned[1])
    assert result.at is not None
    assert client.compare(name, [(1, 1), *turned[1:]], **options).congruent is False


def test_inline_points_keep_their_labels_and_repeats(client):
    points = congruo.Points([*TRIANGLE, (0, 0)], labels=["a", "b", "b", "a"])
    result = client.sign(points)
    assert (result.signature, result.count, result.at) == (congruo.sign(points).signature, 4, None)
    assert client.compare(points, [*TRIANGLE, (0, 0)]).congruent is False


@pytest.mark.parametrize("points", [TRIANGLE, PARABOLA])
@pytest.mark.parametrize("options", [{}, {"tolerance": "0.01"}])
def test_a_set_is_compared_with_its_own_past(client, points, options):
    name = f"past {len(points)} {options}"
    client.insert(name, points)
    then = {"set": name, "at": client.sign(name).at}
    client.delete(name, points[:1])
    client.insert(name, [(-3, 1)])
    changed = client.compare(then, name, **options)
    assert changed.congruent is False and changed.at != then["at"]
    client.delete(name, [(-3, 1)])
    client.insert(name, points[:1])
    assert client.compare(then, name, **options).congruent
    assert client.compare(then, name, at=changed.at, **options).congruent is False
    assert client.sign(then).at == then["at"]


def test_the_command_compares_a_set_with_its_past(service, client):
    client.insert("asked past", TRIANGLE)
    at = json.dumps(client.sign("asked past").at)
    client.insert("asked past", [(9, 9)])
    client.flush()
    ended = service.congruo("ask", "compare", "asked past", "asked past", "--a-at", at)
    assert ended.returncode == 1 and "3 and 4 points" in ended.stdout


def test_a_request_too_large_for_the_topic_leaves_the_client_usable(client):
    with pytest.raises(congruo.Error, match="insert") as caught:
        client.sign([(10**300 + k, 0) for k in range(4000)])
    assert caught.value.code == "limit_exceeded"
    assert client.sign(TRIANGLE).count == 3


def test_a_result_has_its_requests_trace_and_a_failure_is_logged(service):
    trace = [
        ("traceparent", b"00-%s-%s-01" % (b"a" * 32, b"b" * 16)),
        ("tracestate", b"x=1"),
    ]
    results, producer = service.tail(service.names.results), service.producer()
    request = b'{"id":"traced\\n","type":"sign","set":"nobody"}'
    producer.produce(service.names.requests, request, headers=[*trace, ("other", b"1")])
    producer.flush()
    (record,) = eventually(lambda: [r for r in results.poll(0.1) if r.key() == b"traced\n"])
    assert record.headers() == trace
    assert (
        "request 'traced\\n' failed: there is no set 'nobody'"
        in service.first_worker.log.read_text()
    )
