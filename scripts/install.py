"""Installs the checkout into the virtual environment that runs this script. `make` calls it.

With `--demo` it installs only what the demo needs: no extras, no tools and no Rust kernel.
It uses only the standard library, since nothing else is installed yet.
"""

import ast
import os
import shutil
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PINS = ROOT / "constraints.txt"

_PIP = (sys.executable, "-m", "pip")
_UV_VARIABLES = {
    "index-url": "UV_DEFAULT_INDEX",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "cert": "SSL_CERT_FILE",
    "proxy": "ALL_PROXY",
}
_REPORT_SECONDS = 5


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Congruo needs Python 3.11 or later. Try `make clean`, then add PYTHON=python3.11")
    is_demo = sys.argv[1:] == ["--demo"]
    packages = ["--editable", "."] if is_demo else _everything()
    _with_progress({"Python packages": lambda: _install(packages)})
    steps: dict[str, Callable[[], str | None]] = {"Apache Kafka (43 MB)": _fetch_kafka}
    if not is_demo:
        steps |= {"Rust kernel": _build_kernel, "Python bytecode": _compile_bytecode}
    _with_progress(steps)
    if is_demo:
        _say("That is enough for the demo. `make setup` adds the Rust kernel and every extra.")


def uv_variables(pip_config: str) -> dict[str, str] | None:
    """uv ignores pip's settings, so they are passed on. None if pip may use no index at all."""
    settings: dict[str, str] = {}
    # As in pip, the environment overrides the `install` section, and that the `global` one.
    for section in ("global.", "install.", ":env:."):
        for line in pip_config.splitlines():
            if line.startswith(section):
                name, _, value = line.removeprefix(section).partition("=")
                settings[name] = ast.literal_eval(value)
    if "no-index" in settings:
        return None
    return {ours: settings[name] for name, ours in _UV_VARIABLES.items() if name in settings}


def _everything() -> list[str]:
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    # The fuzzer runs only on Linux, and only when someone asks for it.
    extras = sorted(project["project"]["optional-dependencies"].keys() - {"fuzz"})
    return ["--editable", f".[{','.join(extras)}]", *project["build-system"]["requires"]]


def _install(packages: list[str]) -> None:
    """Installs with uv, which is several times as fast as pip, or with pip if uv fails."""
    pinned = ["--constraint", PINS.name]
    # The kernel is optional to the build, so it is left out when "cargo" fails.
    without_kernel = {"CARGO": "false"}
    try:
        if (variables := uv_variables(_run(*_PIP, "config", "list"))) is not None:
            _run(*_PIP, "install", *pinned, "uv")
            uv = [sys.executable, "-m", "uv", "pip", "install", "--python", sys.executable]
            uv += ["--build-constraint", PINS.name]
            _run(*uv, *pinned, *packages, **variables, **without_kernel)
            return
    except subprocess.CalledProcessError:
        _say("uv could not install the packages, so pip will try")
    _run(*_PIP, "install", "--no-compile", *pinned, *packages, **without_kernel)


def _fetch_kafka() -> str | None:
    fetch = "from congruo_service.local import jars; jars.classpath()"
    return None if _python_succeeds("-c", fetch) else "not fetched; the first broker will try again"


def _build_kernel() -> str | None:
    for outdated in (ROOT / "core" / "congruo").glob("_kernel*.so"):
        outdated.unlink()
    if not shutil.which("cargo"):
        return "left out, since there is no cargo; slower Python code does its work"
    # An isolated build has a new path each time, which makes cargo compile PyO3 again.
    _run(*_PIP, "install", "--no-deps", "--no-build-isolation", "--editable", ".")
    if _python_succeeds("-c", "import congruo._kernel"):
        return None
    return "FAILED, so slower Python code does its work; `cargo build` in core/kernel shows why"


def _compile_bytecode() -> None:
    """The tests start many workers, and each would compile its imports if it may not cache them."""
    _python_succeeds("-m", "compileall", "-qq", "-x", "/tests/", sysconfig.get_path("purelib"))


def _with_progress(steps: Mapping[str, Callable[[], str | None]]) -> None:
    """Runs the steps side by side. Each returns None, or what to say in place of "ready"."""
    began = time.monotonic()
    _say(f"Installing: {', '.join(steps)}")
    with ThreadPoolExecutor(len(steps)) as pool:
        running = {pool.submit(step): name for name, step in steps.items()}
        while running:
            done, _ = wait(running, _REPORT_SECONDS, return_when="FIRST_COMPLETED")
            elapsed = f"{time.monotonic() - began:4.0f} s"
            for future in done:
                _say(f"{elapsed}  {running.pop(future)}: {future.result() or 'ready'}")
            if not done:
                _say(f"{elapsed}  waiting for {', '.join(running.values())}…")


def _run(*command: str, **variables: str) -> str:
    environment = os.environ | variables
    return subprocess.run(
        command, cwd=ROOT, env=environment, capture_output=True, errors="replace", check=True
    ).stdout


def _python_succeeds(*arguments: str) -> bool:
    return subprocess.run([sys.executable, *arguments], capture_output=True).returncode == 0


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as failure:
        sys.exit(f"{failure.stdout}{failure.stderr}\nThis failed: {' '.join(failure.cmd)}")
