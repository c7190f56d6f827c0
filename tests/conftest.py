import os

import pytest
from hypothesis import HealthCheck, settings

from congruo import native

pytest_plugins = ["tests.support.fixtures"]

# The same examples on every run. HYPOTHESIS_PROFILE=explore draws many new ones instead.
_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", derandomize=True, max_examples=60, **_COMMON)
settings.register_profile("explore", derandomize=False, max_examples=1000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))

for _name in [name for name in os.environ if name.startswith("CONGRUO_")]:
    if _name != "CONGRUO_KERNEL" and not _name.startswith("CONGRUO_TEST_"):
        del os.environ[_name]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI has everything, so nothing may be skipped: {report.longrepr}"
    return report


@pytest.fixture(params=["kernel", "twin"])
def engine(request, monkeypatch):
    """Runs a test on the Rust kernel, and again on its Python twin."""
    if request.param == "kernel" and not native.BUILT:
        pytest.skip("the kernel needs cargo")
    monkeypatch.setattr(native, "enabled", request.param == "kernel")
