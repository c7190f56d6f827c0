import json
from urllib.parse import quote

import pytest

from congruo.points.events import parse_event


@pytest.mark.parametrize("name", ["plain", "a/points", "a/b c?d#e%2F", "{<b>}\n\x00\"'", "部品 Ω"])
def test_a_set_is_found_under_any_id(service, client, name):
    client.insert(name, [(0, 0, 0), (1, 2, 3)], count=2)
    client.flush()
    status, body = service.first_worker.get(f"/sets/{quote(name, safe='')}")
    summary = json.loads(body)
    del summary["at"]
    assert status == 200
    assert summary == {"set": name, "count": 4, "dimension": 3, "rejected_events": 0}


def test_an_unknown_set_is_404(service):
    status, body = service.first_worker.get("/sets/nobody")
    assert (status, json.loads(body)["error"]["code"]) == (404, "unknown_set")


def test_probes_and_metrics(service):
    worker = service.first_worker
    assert (worker.get("/healthz")[0], worker.get("/readyz")[0]) == (200, 200)
    assert b"congruo_fold_events_total" in worker.get("/metrics")[1]


@pytest.mark.parametrize("size", [3, 500])
def test_points_at_earlier_offsets_are_the_set_as_it_was(service, client, size):
    name, before = f"earlier-{size}", [(k, k * k) for k in range(size)]
    client.insert(name, before)
    at = quote(json.dumps(client.sign(name).at))
    client.delete(name, before[:2])
    client.insert(name, [(-1, -1)])
    client.sign(name)
    status, body = service.first_worker.get(f"/sets/{name}/points?at={at}")
    assert status == 200
    found = [entry for line in body.splitlines() for entry in parse_event(line).entries]
    assert sorted(found) == [(point, 1, None) for point in before]
