"""The question that CONTRIBUTING.md adds, in a copy of the core, can be asked in every way."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

import congruo
from tests.service.web.test_asking import connect
from tests.support.data import ROOT
from tests.support.deployment import run_congruo

PROGRAM = """
import congruo
from congruo_service.client import Client

points = [(x, x % 7) for x in range(100)]
assert (congruo.beyond(points, x=89).count, congruo.beyond(points).replays) == (10, 1)
with Client() as client:
    client.insert("row", points)
    client.delete("row", points[-3:])
    assert client.beyond("row", x=89).count == 7
    assert not client.beyond(points, x=99).is_yes
"""


@pytest.fixture(autouse=True)
def with_the_example(tmp_path, monkeypatch):
    section = (ROOT / "CONTRIBUTING.md").read_text().split("## Adding a question")[1]
    module, entry = re.search(r"```py\n(.*?)```.*?`(Question.*?)`", section, re.DOTALL).groups()
    core = shutil.copytree(Path(congruo.__file__).parent, tmp_path / "core/congruo")
    (core / "questions/beyond.py").write_text(module)
    registry = core / "questions/__init__.py"
    registry.write_text(registry.read_text().replace("]\nQUESTIONS", f"{entry}]\nQUESTIONS"))
    monkeypatch.setenv("PYTHONPATH", str(core.parent), prepend=os.pathsep)


def test_on_files(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n0,0\n5,0\n7,10\n")
    yes = run_congruo("beyond", "a.csv", "--x", 4, cwd=tmp_path)
    assert yes.returncode == 0, yes.stderr
    assert yes.stdout.startswith("beyond: a.csv\n  count   2\n  read    3 points")
    no = run_congruo("beyond", "a.csv", "--x", 7, "--columns", "x,y", "--json", cwd=tmp_path)
    assert no.returncode == 1
    assert json.loads(no.stdout).items() >= {"type": "beyond", "set": "a.csv", "count": 0}.items()
    assert "to the right of this" in run_congruo("beyond", "--help").stdout


def test_in_the_library_and_the_service(deployment):
    deployment.first_worker = worker = deployment.worker()
    environment = os.environ | deployment.environment
    subprocess.run([sys.executable, "-c", PROGRAM], env=environment, check=True, timeout=200)

    asked = deployment.congruo("ask", "beyond", "row", "--x", 96)
    assert (asked.returncode, asked.stdout) == (1, "beyond: row\n  count   0\n")

    def post(request):
        with connect(deployment) as connection:
            connection.request("POST", "/requests", json.dumps(request))
            return json.loads(connection.getresponse().read())

    request = {"type": "beyond", "set": "row", "x": 94}
    result = post(request)
    assert result["count"] == 2
    assert "field 'x'" in post(request | {"x": "far"})["error"]["message"]
    models = json.loads(worker.get("/openapi.json")[1])["components"]
    jsonschema.validate(request, models["schemas"]["BeyondRequest"] | {"components": models})
    jsonschema.validate(result, models["schemas"]["BeyondResult"] | {"components": models})
    assert 'outcome="ok",type="beyond"} 4.0' in worker.get("/metrics")[1].decode()
