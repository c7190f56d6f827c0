"""A worker's own folder for snapshots: the copy of the manifests, and files for sorting."""

import itertools
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from congruo import Error
from congruo_service.state.directory import locked


@contextmanager
def claimed_folder(state_dir: Path) -> Iterator[Path]:
    """Locks a folder of its own, since workers may share a state directory, or have none."""
    with ExitStack() as stack:
        try:
            state_dir.mkdir(parents=True, exist_ok=True)
            folder = _first_free(state_dir, stack)
        except OSError:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="congruo-")))
        shutil.rmtree(folder / "sorting", ignore_errors=True)
        yield folder


def _first_free(state_dir: Path, stack: ExitStack) -> Path:
    for number in itertools.count(1):
        with suppress(Error):
            stack.enter_context(locked(state_dir, f"snapshots-{number}"))
            break
    return state_dir / f"snapshots-{number}"
