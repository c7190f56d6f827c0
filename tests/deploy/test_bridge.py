"""The example bridges and relays, as far as they can be checked without Docker or a cluster."""

import pytest
from typer.testing import CliRunner

from congruo_service.cli import bridge, relay
from congruo_service.cli.main import _application
from tests.deploy.test_files import DEPLOY, load, passes

EXAMPLES = DEPLOY / "kubernetes/examples"


def in_compose(name):
    service = load(DEPLOY / "compose.yaml")["services"][name]
    return service["command"], service["environment"]


def in_kubernetes(name):
    (container,) = load(EXAMPLES / f"{name}.yaml")["spec"]["template"]["spec"]["containers"]
    own = {each["name"]: each["value"] for each in container["env"]}
    shared = load(DEPLOY / "kubernetes/settings.yaml")["data"]
    return container["args"], shared | own


@pytest.mark.parametrize("example", [in_compose, in_kubernetes])
@pytest.mark.parametrize("name, command", [("bridge", bridge), ("relay", relay)])
def test_the_command_accepts_it(example, name, command, monkeypatch):
    started = []
    monkeypatch.setattr(command, "_run", lambda settings, *_: started.append(settings.http_port))
    arguments, environment = example(name)
    CliRunner().invoke(_application(arguments), arguments, env=environment, catch_exceptions=False)
    assert started == [8470]


def test_the_manifests_are_valid():
    manifests = [EXAMPLES / "bridge.yaml", EXAMPLES / "relay.yaml"]
    assert passes("kubernetes-validate", "--strict", *manifests).count(" passed ") == 2


def test_only_workers_are_scraped_as_workers():
    jobs = {
        job["job_name"]: [name for each in job.get("dns_sd_configs", ()) for name in each["names"]]
        for job in load(DEPLOY / "prometheus/prometheus.yml")["scrape_configs"]
    }
    assert jobs == {"congruo": [], "congruo-bridge": ["bridge"], "congruo-relay": ["relay"]}
