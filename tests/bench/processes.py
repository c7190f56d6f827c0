"""Times whole Python processes, as an installed package runs them."""

import os
import subprocess
import sys
from typing import NamedTuple

# Linux counts a parent's memory in its child's peak, so a small parent stands between.
_PARENT = """
import os, sys, time
began = time.perf_counter()
child = os.posix_spawn(sys.executable, [sys.executable, *sys.argv[1:]], os.environ)
_, status, usage = os.wait4(child, 0)
print(time.perf_counter() - began, usage.ru_maxrss, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""
_RSS_BYTES = 1 if sys.platform == "darwin" else 1024


class Finished(NamedTuple):
    seconds: float
    peak_bytes: int
    output: str


def python(folder, *arguments):
    """Bytecode is kept in the folder, so the first run compiles what an install would have."""
    unusual = ("PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED")
    environment = {name: value for name, value in os.environ.items() if name not in unusual}
    environment["PYTHONPYCACHEPREFIX"] = str(folder)
    command = [sys.executable, "-S", "-c", _PARENT, *map(str, arguments)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    seconds, peak = done.stderr.split()[-2:]
    return Finished(float(seconds), int(peak) * _RSS_BYTES, done.stdout)


def congruo(folder, *arguments):
    return python(folder, "-m", "congruo_service", *arguments)
