"""Keeps two workers from running one stage in the same state directory."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from congruo import Code, Error


@contextmanager
def locked(state_dir: Path, stage: str) -> Iterator[None]:
    with (state_dir / f"{stage}.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Error(
                Code.INCOMPATIBLE_STATE,
                f"another worker is using {state_dir}; give each its own CONGRUO_STATE_DIR",
            ) from None
        yield
