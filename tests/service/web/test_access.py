import re
from contextlib import closing
from http.client import HTTPConnection
from itertools import chain
from unittest.mock import MagicMock
from urllib.parse import urlencode

import pytest
from aiohttp.test_utils import make_mocked_request

import congruo
from congruo_service.settings import Settings
from congruo_service.web import hosts, parameters, token
from congruo_service.web.app import application
from tests.support.deployment import Deployment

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


def every_route():
    """Each route's method, pattern, and a path that reaches it. The token adds the page's forms."""
    context = MagicMock(settings=Settings.load(http_token="secret"))
    router = application(context).router
    routes = {(each.method, each.resource.canonical) for each in router.routes()}
    paths = [(*each, re.sub(r"{\w+}", "x", each[1])) for each in sorted(routes)]
    return [each for each in paths if each[0] != "HEAD"]


@pytest.fixture(scope="module")
def call(broker, tmp_path_factory):
    with Deployment(broker, tmp_path_factory.mktemp("access")) as deployment:
        worker = deployment.worker(roles="fold", http_token="secret")

        def call(method, path, headers):
            with closing(HTTPConnection("127.0.0.1", worker.port, timeout=60)) as connection:
                connection.request(method, path, None, {"Authorization": "Bearer secret"} | headers)
                reply = connection.getresponse()
                return reply.status, reply.read().decode()

        yield call


@pytest.mark.parametrize("method, pattern, path", every_route())
def test_only_the_probes_and_metrics_answer_a_foreign_host(call, method, pattern, path):
    is_open = pattern in ("/healthz", "/readyz", "/metrics")
    assert call(method, path, FOREIGN)[0] == (200 if is_open else 403)


@pytest.mark.parametrize("method, pattern, path", every_route())
def test_a_route_refuses_parameters_that_it_would_ignore(call, method, pattern, path):
    known = parameters.OF_ROUTE.get(pattern, ())
    for name in {"colour", *chain(*parameters.OF_ROUTE.values())}:
        status, body = call(method, f"{path}?{name}=1&{name}=2", {})
        cause = "more than once" if name in known else f"no parameter '{name}'"
        assert status == 400 and cause in body, name


@pytest.mark.parametrize("pattern", parameters.OF_ROUTE)
def test_a_route_reads_each_parameter_that_it_takes(call, pattern):
    """A value that no parameter allows must be noticed."""
    signature = congruo.sign([(0, 0)]).signature
    path = pattern.format(id="x", signature=signature)
    usual = {
        "/page/classes": {"size": 1, "after": signature},
        "/page/class": {"name": signature},
        "/page/set": {"id": "x"},
        "/page/diff": {"a": "x", "b": "y"},
    }.get(pattern, {})
    for name in parameters.OF_ROUTE[pattern]:
        assert call("GET", f"{path}?{urlencode(usual | {name: 'x' * 2000})}", {})[0] == 400, name


def test_a_near_class_refuses_reflect(call):
    status, body = call("GET", f"/classes/near-0000-{'a' * 24}?reflect=true", {})
    assert status == 400 and "CONGRUO_REFLECT" in body


def test_a_session_holds_only_for_its_token_and_its_time(monkeypatch):
    session = token.new_session("secret")
    assert token.is_session(session, "secret")
    assert not token.is_session(session, "changed")
    for other in ("", ".", "secret", f"9{session}", "\udcff.é"):
        assert not token.is_session(other, "secret")
    monkeypatch.setattr(token, "SESSION_SECONDS", -1)
    assert not token.is_session(token.new_session("secret"), "secret")
