"""A worker in a child process, on loopback."""

import os
import sys
from collections.abc import Mapping, Sequence
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from congruo_service.local.process import LOOPBACK, Child, free_port


class LocalWorker(Child):
    """Only the given settings reach it: the environment's may describe a real deployment."""

    def __init__(
        self,
        folder: Path,
        settings: Mapping[str, object],
        program: Sequence[str] = ("-m", "congruo_service"),
        arguments: Sequence[str] = ("worker",),
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.port, self.state_dir = free_port(), folder / "state"
        own = {"http_port": self.port, "state_dir": self.state_dir, **settings}
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.upper().startswith("CONGRUO_") or name == "CONGRUO_KERNEL"
        } | {f"CONGRUO_{name.upper()}": str(value) for name, value in own.items()}
        command = [sys.executable, *program, *arguments]
        super().__init__("the worker", command, folder / "worker.log", environment)

    def get(self, path: str, headers: Mapping[str, str] | None = None) -> tuple[int, bytes]:
        connection = HTTPConnection(LOOPBACK, self.port, timeout=90)
        try:
            connection.request("GET", path, headers=headers or {})
            reply = connection.getresponse()
            return reply.status, reply.read()
        finally:
            connection.close()

    def is_ready(self) -> bool:
        try:
            return self.get("/readyz")[0] == 200
        except (OSError, HTTPException):
            return False
