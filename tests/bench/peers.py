"""Each peer runs in a Python environment of its own, made once in the user's cache."""

import hashlib
import json
import subprocess
import sys

from platformdirs import user_cache_path

CACHE = user_cache_path("congruo-bench")


def python_with(*requirements):
    """The interpreter of an environment that holds these packages, and not Congruo."""
    name = hashlib.sha256(repr((sys.version, sorted(requirements))).encode()).hexdigest()[:16]
    python, ready = CACHE / name / "bin" / "python", CACHE / name / "ready"
    if not ready.exists():
        print(f"Installing {', '.join(requirements)}…", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", "--clear", CACHE / name], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True)
        ready.touch()
    return python


def run(requirements, script, *arguments):
    """Runs a script in such an environment, and returns the JSON on its last line of output."""
    command = [python_with(*requirements), script, *map(str, arguments)]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    return json.loads(done.stdout.splitlines()[-1])
