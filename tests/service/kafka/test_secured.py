import asyncio
import json
import logging
import shutil
import ssl

import pytest

import congruo
from congruo_service.catalog.credentials import credentials
from congruo_service.monitoring import logs
from congruo_service.settings import Settings
from tests.support import catalog
from tests.support.deployment import Deployment, eventually, run_congruo
from tests.support.issuer import SECRET, running_issuer
from tests.support.secured import KEY_PASSWORD, PASSWORD, certificate, secured_broker

TOKEN, WRONG = "bearer-T0ken", "wrong-Pa55-w0rd"

needs_openssl = pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    with running_issuer(folder) as issuer, secured_broker(folder, issuer) as (address, properties):
        yield address, properties, issuer


@needs_openssl
def test_every_stage_works_under_tls_and_scram_and_shows_no_secret(secured, tmp_path):
    address, properties, _ = secured
    with Deployment(address, tmp_path, properties, partitions=2) as deployment:
        loud = {"http_token": TOKEN, "log_level": "debug", "log_format": "json"}
        settings = catalog.WITH_CATALOG | loud | {"kafka_debug": "security,conf"}
        refused = deployment.worker("refused", False, **settings, kafka_sasl_password=WRONG)
        worker = deployment.worker(**settings)
        client = deployment.client()
        following = client.matches(timeout=60)
        shape = [(x, x * x % 97) for x in range(300)]
        client.insert("a", shape)
        client.insert("b", [(7 - y, x) for x, y in shape])
        assert client.compare("a", "b").motion.translation == ["7", "0"]
        match = next(following)
        assert {match.set, match.matches} == {"a", "b"}

        path = f"/classes/{match.signature}"
        for route in (path, "/sets/a", "/internal/members"):
            assert worker.get(route)[0] == 401
            assert worker.get(route, {"Authorization": "Bearer guess"})[0] == 401
        page = catalog.page(worker, path, {"Authorization": f"Bearer {TOKEN}"})
        assert page["sets"] == ["a", "b"]

        eventually(lambda: "does not answer" in refused.log.read_text())
        assert b"uthentication failed" in refused.get("/readyz")[1]
        shown = [each.get(r)[1].decode() for each in (worker, refused) for r in _OPEN_ROUTES]
    for log in (worker.log, refused.log):
        shown.append(log.read_text())
        assert all(json.loads(line)["message"] for line in shown[-1].splitlines())
    assert '"logger": "faust' in shown[-2]
    assert [s for s in (PASSWORD, KEY_PASSWORD, TOKEN, WRONG) if s in "".join(shown)] == []


_OPEN_ROUTES = ("/readyz", "/healthz", "/metrics")


@needs_openssl
def test_every_stage_works_with_tokens_that_expire(secured, tmp_path):
    address, properties, issuer = secured
    tls = {name: value for name, value in properties.items() if not name.startswith("sasl.")}
    with Deployment(address, tmp_path, tls | issuer.client_properties, partitions=2) as deployment:
        worker, client = deployment.worker(**catalog.WITH_CATALOG), deployment.client()
        following, first_tokens = client.matches(timeout=60), issuer.catalog_tokens
        eventually(lambda: issuer.catalog_tokens > first_tokens)
        for name in "ab":
            client.insert(name, [(0, 0), (2, 0), (0, 1)])
        client.flush()
        match = next(following)
        assert catalog.members(worker, match.signature) == ["a", "b"]
    assert SECRET not in worker.log.read_text()


@needs_openssl
def test_the_catalog_says_why_it_gets_no_token(secured):
    _, properties, issuer = secured
    given = properties | issuer.client_properties | {"sasl.oauthbearer.client.secret": WRONG}
    tokens = credentials(given).oauth_cb
    assert tokens.extensions() == {"logicalCluster": "one", "identityPoolId": "two"}
    with pytest.raises(ConnectionError, match=r"answered 401; check sasl\.oauthbearer\.client"):
        asyncio.run(tokens.token())


def test_an_error_that_quotes_a_secret_is_masked():
    # The password was also pasted into a property whose value librdkafka repeats.
    secret = {"CONGRUO_KAFKA_SASL_PASSWORD": WRONG, "CONGRUO_KAFKA_SECURITY_PROTOCOL": WRONG}
    done = run_congruo("ask", "sign", "a", "--json", environment=secret)
    assert (done.returncode, "***" in done.stderr) == (2, True)
    assert WRONG not in done.stdout + done.stderr


@pytest.mark.parametrize("form", ["text", "json"])
def test_a_log_masks_secrets_and_keeps_users_text_in_its_record(form, capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(logging, "captureWarnings", lambda _: None)
    logs.configure(Settings.load({"sasl.password": "päss\\word"}, log_format=form))
    try:
        raise ValueError("päss\\word".encode(), "päss\\word")
    except ValueError:
        logging.getLogger("library").exception("%s\nforged", "päss\\word")
    first, *rest = capsys.readouterr().err.splitlines()
    assert all(line.startswith("  ") for line in rest)
    trace = json.loads(first)["exception"] if form == "json" else rest[-1]
    assert "***\\nforged" in first
    assert trace.endswith("ValueError: (b'***', '***')")


@needs_openssl
def test_the_catalog_checks_certificates_unless_told_not_to(tmp_path):
    own, key = certificate(tmp_path, "own", KEY_PASSWORD)
    given = {
        "security.protocol": "ssl",
        "ssl.ca.pem": own.read_text(),
        "ssl.certificate.pem": own.read_text(),
        "ssl.key.pem": key.read_text(),
        "ssl.key.password": KEY_PASSWORD,
    }

    def checks(more):
        context = credentials(given | more).context
        assert len(context.get_ca_certs()) == 1
        return context.check_hostname, context.verify_mode == ssl.CERT_REQUIRED

    assert checks({}) == (True, True)
    assert checks({"ssl.endpoint.identification.algorithm": "none"}) == (False, True)
    assert checks({"enable.ssl.certificate.verification": "false"}) == (False, False)
    with pytest.raises(congruo.Error, match=r"ssl\.\* properties"):
        checks({"ssl.key.password": WRONG})


@pytest.mark.parametrize(
    "properties",
    [
        {"security.protocol": "sasl_ssl", "sasl.mechanisms": "OAUTHBEARER"},
        {"security.protocol": "ssl", "ssl.keystore.location": "client.p12"},
    ],
)
def test_the_catalog_says_what_it_cannot_use(properties):
    with pytest.raises(congruo.Error, match="without the catalog role"):
        credentials(properties)
