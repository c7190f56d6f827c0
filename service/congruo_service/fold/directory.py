"""A worker's state directory: its lock, its format and its `transactional.id`."""

import json
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from congruo import Code, Error
from congruo_service.state_lock import locked

FORMAT = 1

_IDENTITY_FILE = "identity.json"


class StateDirectory:
    def __init__(self, path: Path, identity: str | None) -> None:
        self.sketches = path / "sketches"
        self._path = path
        self.identity = identity or self.renew_identity()
        """Ends the `transactional.id`, so a restart aborts what the last run left open at once."""

    def renew_identity(self) -> str:
        self.identity = uuid.uuid4().hex
        with _using_disk(self._path):
            self._path.mkdir(parents=True, exist_ok=True)
            stored = json.dumps({"format": FORMAT, "identity": self.identity})
            (self._path / _IDENTITY_FILE).write_text(stored)
        return self.identity


@contextmanager
def claimed(path: Path) -> Iterator[StateDirectory]:
    with ExitStack() as stack:
        with _using_disk(path):
            identity = stored_identity(path)
            path.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(path, "fold"))
        yield StateDirectory(path, identity)


def stored_identity(path: Path) -> str | None:
    """None if it is missing or damaged. Raises for a later format, whatever else that holds."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        stored = json.loads((path / _IDENTITY_FILE).read_bytes())
        if stored["format"] > FORMAT:
            raise Error(
                Code.INCOMPATIBLE_STATE,
                f"{path} has format {stored['format']}, and this release reads {FORMAT}; "
                "upgrade it, or give it another CONGRUO_STATE_DIR",
            )
        return uuid.UUID(stored["identity"]).hex
    return None


@contextmanager
def _using_disk(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Error(
            Code.UNAVAILABLE,
            f"cannot use {path} ({error.strerror}); "
            "check that CONGRUO_STATE_DIR is a writable directory and has free space",
        ) from error
