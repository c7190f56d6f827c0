"""A bar on standard error for the file being read, once reading has taken a noticeable time."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from congruo.readers.file import File
from congruo_service.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress

PATIENCE_SECONDS = 0.4


@contextmanager
def watching(files: Iterable[File]) -> Iterator[None]:
    """Shows nothing unless standard error is a terminal, and leaves nothing behind."""
    bar = _Bar()
    watched = list(files) if sys.stderr.isatty() else []
    for each in watched:
        each.content.watcher = bar.update
    try:
        yield
    finally:
        for each in watched:
            each.content.watcher = None
        bar.stop()


class _Bar:
    def __init__(self) -> None:
        self._due = time.monotonic() + PATIENCE_SECONDS
        self._progress: Progress | None = None

    def update(self, name: str, done: int, size: int) -> None:
        if self._progress is None:
            if time.monotonic() < self._due:
                return
            self._progress = _started()
        task = self._progress.task_ids[0]
        self._progress.update(task, description=printable(name), completed=done, total=size)

    def stop(self) -> None:
        if self._progress is not None:
            self._progress.stop()


def _started() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

    progress = Progress(
        TextColumn("reading {task.description}", markup=False),
        BarColumn(),
        DownloadColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    progress.add_task("")
    progress.start()
    return progress
