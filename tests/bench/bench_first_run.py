"""`make demo` in a fresh clone, beside the same for the first release.

Both start with empty caches of Python packages and jars, so both include the downloads.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.bench import report
from tests.support.data import ROOT
from tests.support.released import FORMAT_1

# These would let the clone use this checkout's code, or its options of make.
_INHERITED = ("PYTHONPATH", "VIRTUAL_ENV", "MAKEFLAGS", "MFLAGS", "MAKELEVEL")


def main():
    ratios = []
    for _ in range(report.RUNS):
        before, now = seconds_to_demo(FORMAT_1), seconds_to_demo("HEAD")
        print(f"first release {before:.1f} s, now {now:.1f} s", flush=True)
        ratios.append(now / before)
    report.ratio("Time of the first `make demo`", "the first release's", ratios, at_most=0.5)


def seconds_to_demo(commit):
    with tempfile.TemporaryDirectory() as folder:
        clone, cache = Path(folder, "congruo"), Path(folder, "cache")
        commit = _output(["git", "rev-parse", commit], ROOT).strip()
        _output(["git", "clone", "--no-checkout", ROOT, clone], folder)
        _output(["git", "checkout", commit], clone)
        environment = {name: value for name, value in os.environ.items() if name not in _INHERITED}
        environment |= {
            "XDG_CACHE_HOME": str(cache),
            "PIP_CACHE_DIR": str(cache / "pip"),
            "UV_CACHE_DIR": str(cache / "uv"),
        }
        began = time.perf_counter()
        printed = _output(["make", "demo", f"PYTHON={sys.executable}"], clone, environment)
        took = time.perf_counter() - began
    assert "yes: turned is a rigid copy of bracket" in printed, printed
    return took


def _output(command, folder, environment=None):
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
