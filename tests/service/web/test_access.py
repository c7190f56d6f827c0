from http.client import HTTPConnection

import pytest
from aiohttp.test_utils import make_mocked_request

from congruo_service.settings import Settings
from congruo_service.web import hosts, token

FOREIGN = {"Host": "other.example:8470"}


@pytest.mark.parametrize(
    "host, settings, is_refused",
    [
        ("127.0.0.1:8470", {}, False),
        ("LOCALHOST:9000", {}, False),
        ("[::1]:8470", {}, False),
        ("other.example", {}, True),
        ("127.0.0.1.other.example", {}, True),
        ("localhost.other.example", {}, True),
        ("[", {}, True),
        ("", {}, True),
        ("worker.example", {"advertised_url": "https://Worker.example:8443/"}, False),
        ("other.example", {"advertised_url": "https://worker.example"}, True),
        ("proxy.example", {"worker_url": "https://proxy.example"}, False),
        ("other.example", {"http_host": "0.0.0.0"}, False),
    ],
)
def test_which_hosts_are_foreign(host, settings, is_refused):
    request = make_mocked_request("GET", "/", {"Host": host})
    assert (hosts.objection(request, Settings.load(**settings)) is not None) == is_refused


def test_a_foreign_host_gets_no_points_but_all_that_it_got_before(service, client):
    for name in ("hosted", "old/points"):
        client.insert(name, [(1, 2)])
    client.flush()
    get = service.first_worker.get
    near = f"/classes/near-0000-{'a' * 24}/points"
    for path in ("/", "/page/set?id=hosted", "/page/class", "/sets/hosted/points", near):
        assert get(path, FOREIGN)[0] == 403, path
    for path in ("/healthz", "/readyz", "/metrics", "/sets/hosted", "/sets/old/points"):
        assert get(path, FOREIGN)[0] == 200, path
    assert get("/sets/hosted/points")[0] == 200


@pytest.mark.parametrize("origin, status", [({}, 400), ({"Origin": "http://other.example"}, 403)])
def test_a_worker_may_call_another_by_any_name_and_a_browser_may_not(service, origin, status):
    connection = HTTPConnection("127.0.0.1", service.first_worker.port, timeout=60)
    connection.request("POST", "/internal/pieces", b"{}", FOREIGN | origin)
    assert connection.getresponse().status == status
    connection.close()


def test_a_session_holds_only_for_its_token_and_its_time(monkeypatch):
    session = token.new_session("secret")
    assert token.is_session(session, "secret")
    assert not token.is_session(session, "changed")
    for other in ("", ".", "secret", f"9{session}", "\udcff.é"):
        assert not token.is_session(other, "secret")
    monkeypatch.setattr(token, "SESSION_SECONDS", -1)
    assert not token.is_session(token.new_session("secret"), "secret")
