"""What can be checked of deploy/ without a Docker engine or a cluster."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml

import congruo
from congruo_schemas.results import SignResult
from congruo_service.settings import Settings
from tests.support.data import ROOT

DEPLOY = ROOT / "deploy"
ALERT_CASES = Path(__file__).with_name("alert_cases.yml")


def passes(tool, *arguments):
    program = shutil.which(tool, path=Path(sys.executable).parent) or shutil.which(tool)
    if not program:
        pytest.skip(f"needs {tool}")
    done = subprocess.run([program, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def load(path):
    return yaml.safe_load(path.read_text())


def test_the_dockerfile_passes_hadolint_and_copies_what_is_there():
    sources = re.findall(r"^COPY (?!--from)(.*) \S+$", (DEPLOY / "Dockerfile").read_text(), re.M)
    allowed = re.findall(r"^!(.*)$", (DEPLOY / "Dockerfile.dockerignore").read_text(), re.M)
    assert " ".join(sources).split() == allowed
    assert all((ROOT / name).exists() for name in allowed)
    passes("hadolint", DEPLOY / "Dockerfile")


def test_the_manifests_are_valid():
    manifests = sorted(DEPLOY.glob("kubernetes/*.yaml"))
    assert passes("kubernetes-validate", "--strict", *manifests).count(" passed ") == 5


def test_compose_gives_the_workers_settings_that_they_accept():
    services = load(DEPLOY / "compose.yaml")["services"]
    scraped, *_ = load(DEPLOY / "prometheus/prometheus.yml")["scrape_configs"]
    for name in ("worker-1", "worker-2"):
        given = services[name]["environment"].items()
        settings = Settings.load(**{k.removeprefix("CONGRUO_").lower(): v for k, v in given})
        settings.check_exposure()
        assert settings.advertised_url == f"http://{name}:{settings.http_port}"
        assert f"{name}:{settings.http_port}" in scraped["static_configs"][0]["targets"]
    for service in services.values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        mounted = [
            each.split(":")[0] for each in service.get("volumes", ()) if each.startswith(".")
        ]
        assert all((DEPLOY / path).exists() for path in mounted)


def test_the_config_map_holds_only_settings():
    given = load(DEPLOY / "kubernetes/settings.yaml")["data"].items()
    assert Settings.load(**{k.removeprefix("CONGRUO_").lower(): v for k, v in given}).partitions


def test_every_alert_fires_and_has_a_remedy():
    (group,) = load(DEPLOY / "prometheus/alerts.yml")["groups"]
    alerts = {rule["alert"] for rule in group["rules"]}
    cases = [case for test in load(ALERT_CASES)["tests"] for case in test["alert_rule_test"]]
    assert {case["alertname"] for case in cases if case["exp_alerts"]} == alerts
    page = (ROOT / "docs/operations.md").read_text()
    assert set(re.findall(r"^\| `(Congruo\w+)`", page, re.M)) == alerts
    passes("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    passes("promtool", "test", "rules", ALERT_CASES)


def test_the_asyncapi_document_describes_real_records():
    document = json.loads((DEPLOY / "asyncapi.json").read_text())

    def accepts(channel, record):
        (message,) = document["channels"][channel]["messages"].values()
        schema = message["payload"] | {"components": document["components"]}
        return jsonschema.Draft7Validator(schema).is_valid(record)

    signed = json.loads(SignResult.of(congruo.sign([(0, 0), (1, 2)]), set="a").to_bytes())
    event, request = {"op": "insert", "point": [1, "2/3"]}, {"id": "j", "type": "sign", "set": "a"}
    assert accepts("signatures", signed) and accepts("results", signed)
    assert accepts("points", event) and accepts("requests", request)
    assert not (accepts("points", request) or accepts("matches", signed))
