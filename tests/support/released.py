"""The first release, from this repository's history, as a program that a test can run."""

import io
import os
import subprocess
import tarfile

from tests.support.data import ROOT

FIRST_RELEASE = "a96a8b9"


def unpack(folder):
    """False where the history is missing, as in a shallow clone."""
    try:
        command = ["git", "-C", ROOT, "archive", FIRST_RELEASE]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return True


def program(folder):
    """Python's arguments for the `congruo` command of the release in that folder."""
    path = os.pathsep.join(str(folder / part) for part in ("core", "schemas", "service"))
    start = (
        f"import os, sys; os.environ['PYTHONPATH'] = {path!r}; "
        "os.execv(sys.executable, [sys.executable, '-m', 'congruo_service', *sys.argv[1:]])"
    )
    return "-c", start
