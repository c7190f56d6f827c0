"""Child processes that do not outlive their parent."""

import os
import random
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from congruo import Code, Error

LOOPBACK = "127.0.0.1"

_LAUNCHER = str(Path(__file__).with_name("launcher.py"))
_LOG_TAIL_BYTES = 1500

_given_ports: set[int] = set()
"""No port is given twice: a server that has one may not be listening on it yet."""


class Child:
    """Start it from a thread that outlives it: on Linux it is killed when that thread ends."""

    def __init__(
        self,
        name: str,
        command: Sequence[str | Path],
        log: Path,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.name, self.log = name, log
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                dying_with_parent(*command),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=environment,
                # Ctrl-C then reaches the parent alone, which stops its children in order.
                start_new_session=True,
            )

    def wait_until(self, is_ready: Callable[[], bool], timeout: float = 90) -> None:
        deadline = time.monotonic() + timeout
        while not is_ready():
            if self.process.poll() is not None:
                raise self.failure(f"ended with status {self.process.returncode}")
            if time.monotonic() > deadline:
                raise self.failure(f"was not ready after {timeout:g} s")
            time.sleep(0.05)

    def stop(self, patience: float = 15) -> None:
        """Sends SIGTERM, and SIGKILL after `patience` seconds."""
        try:
            if patience:
                self.process.terminate()
                self.process.wait(patience)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self.process.kill()
            self.process.wait()

    def failure(self, what: str) -> Error:
        tail = self.log.read_bytes()[-_LOG_TAIL_BYTES:].decode(errors="replace").strip()
        return Error(Code.UNAVAILABLE, f"{self.name} {what}; its log ends: {tail}")


def dying_with_parent(*command: str | Path) -> list[str]:
    """The command, run so that Linux kills it when its parent dies, even by `kill -9`."""
    launcher = [sys.executable, "-I", "-S", _LAUNCHER, str(os.getpid())]
    return [*(launcher if sys.platform == "linux" else ()), *map(str, command)]


def free_port() -> int:
    """A port below the range of outgoing connections, one of which could take it meanwhile."""
    for port in random.SystemRandom().sample(range(10_000, 32_768), 100):
        if port in _given_ports:
            continue
        with suppress(OSError), socket.create_server((LOOPBACK, port)):
            _given_ports.add(port)
            return port
    raise Error(Code.UNAVAILABLE, f"found no free port on {LOOPBACK}")
