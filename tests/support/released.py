"""An earlier release, from this repository's history, as a program that a test can run."""

import io
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile

from tests.support.data import ROOT

FORMAT_1, FORMAT_2 = "a96a8b9", "e599cee"


def unpack(folder, commit=FORMAT_1):
    """False where the history is missing, as in a shallow clone."""
    try:
        command = ["git", "-C", ROOT, "archive", commit]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return True


def program(folder):
    """Python's arguments for the `congruo` command of the release in that folder."""
    path = os.pathsep.join(str(folder / part) for part in ("core", "schemas", "service"))
    environment = {"PYTHONPATH": path}
    if not any(folder.glob("core/congruo/_kernel*.so")):
        # An editable install would give it today's kernel.
        environment["CONGRUO_KERNEL"] = "python"
    start = (
        f"import os, sys; os.environ.update({environment!r}); "
        "os.execv(sys.executable, [sys.executable, '-m', 'congruo_service', *sys.argv[1:]])"
    )
    return "-c", start


def build_kernel(release):
    """Without it, that release runs on its Python twin. Cargo's folder is kept between runs."""
    target = ROOT / "build" / "released-kernel"
    command = ["cargo", "build", "--quiet", "--release", "--target-dir", target]
    environment = os.environ | {"PYO3_PYTHON": sys.executable, "PYO3_BUILD_EXTENSION_MODULE": "1"}
    subprocess.run(command, cwd=release / "core" / "kernel", env=environment, check=True)
    (library,) = (each for each in target.glob("release/lib_kernel.*") if each.suffix != ".d")
    suffix = sysconfig.get_config_var("EXT_SUFFIX")
    shutil.copy(library, release / "core" / "congruo" / f"_kernel{suffix}")
