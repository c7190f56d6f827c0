import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from scripts.install import PINS, uv_variables
from tests.support.data import ROOT


def test_every_dependency_is_pinned_within_its_range():
    described = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project = described["project"]
    groups = [project["dependencies"], described["build-system"]["requires"], ["uv"]]
    groups += project["optional-dependencies"].values()
    lines = [line for line in PINS.read_text().splitlines() if not line.startswith("#")]
    pins = {pin.name: next(iter(pin.specifier)).version for pin in map(Requirement, lines)}
    for wanted in (Requirement(text) for group in groups for text in group):
        if wanted.name != project["name"]:
            pinned = pins.get(canonicalize_name(wanted.name))
            assert pinned and pinned in wanted.specifier, f"run `make pins` for {wanted}"


def test_the_pins_name_no_index():
    assert "://" not in PINS.read_text()


@pytest.mark.parametrize(
    ("pip_config", "expected"),
    [
        ("", {}),
        (
            ":env:.index-url='https://b.example/?a=1'\nglobal.index-url='https://a.example'\n"
            "global.cert='/ca.pem'\ndownload.proxy='http://c.example'\nglobal.timeout='9'\n",
            {"UV_DEFAULT_INDEX": "https://b.example/?a=1", "SSL_CERT_FILE": "/ca.pem"},
        ),
        ("install.no-index='true'\n", None),
    ],
)
def test_uv_fetches_from_where_pip_would(pip_config, expected):
    assert uv_variables(pip_config) == expected
