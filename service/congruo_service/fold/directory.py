"""A worker's state directory: its lock, its format and its `transactional.id`."""

import fcntl
import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from congruo import Code, Error

FORMAT = 1


class StateDirectory:
    def __init__(self, path: Path) -> None:
        self.sketches = path / "sketches"
        self._identity_file = path / "identity.json"
        self.identity = self._read_identity() or self.renew_identity()
        """Ends the `transactional.id`, so a restart aborts what the last run left open at once."""

    def renew_identity(self) -> str:
        self.identity = uuid.uuid4().hex
        self._identity_file.write_text(json.dumps({"format": FORMAT, "identity": self.identity}))
        return self.identity

    def _read_identity(self) -> str | None:
        try:
            stored = json.loads(self._identity_file.read_bytes())
            version, identity = int(stored["format"]), uuid.UUID(stored["identity"]).hex
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
            return None
        if version > FORMAT:
            raise Error(
                Code.INCOMPATIBLE_STATE,
                f"{self._identity_file.parent} has format {version}, and this release reads "
                f"{FORMAT}; upgrade it, or give it another CONGRUO_STATE_DIR",
            )
        return identity


@contextmanager
def claimed(path: Path) -> Iterator[StateDirectory]:
    path.mkdir(parents=True, exist_ok=True)
    with (path / "fold.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Error(
                Code.INCOMPATIBLE_STATE,
                f"another worker is using {path}; give each its own CONGRUO_STATE_DIR",
            ) from None
        yield StateDirectory(path)
