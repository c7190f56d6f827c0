"""A worker's state directory: its format, a lock for each stage, and their `transactional.id`s."""

import fcntl
import json
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from congruo import Code, Error

FORMAT = 1

_IDENTITY_FILE = "identity.json"


class StateDirectory:
    def __init__(self, path: Path, identity: str | None, has_died: bool) -> None:
        self.path, self.has_died = path, has_died
        self.identity = identity or self.renew_identity()
        """Ends the `transactional.id`. A restart reuses it, which aborts an open transaction."""

    def renew_identity(self) -> str:
        self.identity = uuid.uuid4().hex
        with _using_disk(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            stored = json.dumps({"format": FORMAT, "identity": self.identity})
            (self.path / _IDENTITY_FILE).write_text(stored)
        return self.identity


@contextmanager
def claimed(path: Path, stage: str) -> Iterator[StateDirectory]:
    """Keeps any other worker from running this stage in the directory meanwhile."""
    with ExitStack() as stack:
        with _using_disk(path):
            identity = stored_identity(path)
            path.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(path, stage))
        has_died = stack.enter_context(noting_death(path / f"{stage}.running"))
        yield StateDirectory(path, identity, has_died)


@contextmanager
def noting_death(marker: Path) -> Iterator[bool]:
    """Whether the last holder of the marker was killed, or ran out of memory."""
    has_died, is_dying = marker.exists(), False
    with suppress(OSError):  # Whatever writes next reports a full disk.
        marker.parent.mkdir(exist_ok=True)
        marker.touch()
    try:
        yield has_died
    except MemoryError:
        is_dying = True
        raise
    finally:
        if not is_dying:
            with suppress(OSError):
                marker.unlink()


@contextmanager
def locked(path: Path, stage: str) -> Iterator[None]:
    with (path / f"{stage}.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Error(
                Code.INCOMPATIBLE_STATE,
                f"another worker is using {path}; give each its own CONGRUO_STATE_DIR",
            ) from None
        yield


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
