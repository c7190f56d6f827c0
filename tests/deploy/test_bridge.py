"""The example bridges, as far as they can be checked without a Docker engine or a cluster."""

import pytest
from typer.testing import CliRunner

from congruo_service.cli import bridge
from congruo_service.cli.main import _application
from tests.deploy.test_files import DEPLOY, load, passes

MANIFEST = DEPLOY / "kubernetes/examples/bridge.yaml"


def in_compose():
    service = load(DEPLOY / "compose.yaml")["services"]["bridge"]
    return service["command"], service["environment"]


def in_kubernetes():
    (container,) = load(MANIFEST)["spec"]["template"]["spec"]["containers"]
    own = {each["name"]: each["value"] for each in container["env"]}
    shared = load(DEPLOY / "kubernetes/settings.yaml")["data"]
    return container["args"], shared | own


@pytest.mark.parametrize("example", [in_compose, in_kubernetes])
def test_the_command_accepts_it(example, monkeypatch):
    started = []
    monkeypatch.setattr(bridge, "_run", lambda *arguments: started.append(arguments))
    arguments, environment = example()
    CliRunner().invoke(_application(arguments), arguments, env=environment, catch_exceptions=False)
    ((settings, _, flags),) = started
    assert (settings.http_port, flags.columns) == (8470, ("x", "y"))


def test_the_manifest_is_valid():
    assert " passed " in passes("kubernetes-validate", "--strict", MANIFEST)
