"""Progress on standard error, once the work has taken a noticeable time."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from congruo.readers.formats import PointFile
from congruo_service.text import printable

PATIENCE_SECONDS = 0.4
_REFRESH_SECONDS = 0.1


@contextmanager
def watching(files: Iterable[PointFile]) -> Iterator["Bar"]:
    """Shows nothing unless standard error is a terminal, and leaves nothing behind."""
    bar = Bar()
    if not sys.stderr.isatty():
        yield bar
        return
    watched = list(files)
    for each in watched:
        each.content.watcher = bar.reading
    is_done = threading.Event()
    drawing = threading.Thread(target=bar.draw_until, args=[is_done], daemon=True)
    drawing.start()
    try:
        yield bar
    finally:
        for each in watched:
            each.content.watcher = None
        is_done.set()
        drawing.join()


class Bar:
    """Drawn by a thread of its own, so that it moves during work that reports nothing."""

    def __init__(self) -> None:
        self._state: tuple[str, int, int | None] = ("starting", 0, None)
        self._step: str | None = None
        self._unit: str | None = None

    def reading(self, name: str, done: int, size: int) -> None:
        reading = f"reading {name}"
        self._state = (reading, done, size) if done < size else (self._step or reading, 0, None)

    def step(self, description: str) -> None:
        """Work of unknown length starts."""
        self._step, self._state = description, (description, 0, None)

    def count(self, description: str, done: int, total: int, unit: str) -> None:
        self._unit, self._state = unit, (description, done, total)

    def draw_until(self, is_done: threading.Event) -> None:
        began = time.monotonic()
        if is_done.wait(PATIENCE_SECONDS) and time.monotonic() - began < PATIENCE_SECONDS:
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        with Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[figures]}"),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as progress:
            is_last = False
            while not is_last:
                is_last = is_done.is_set()
                description, done, size = self._state
                share = "" if size is None else f"{done / 1e6:,.1f} of {size / 1e6:,.1f} MB, "
                share = f"{done:,} of {size:,} {self._unit}, " if size and self._unit else share
                figures = f"{share}{time.monotonic() - began:.0f} s"
                # A task that has had a total cannot lose it, so each drawing gets a new task.
                for task in progress.task_ids:
                    progress.remove_task(task)
                progress.add_task(
                    printable(description), total=size, completed=done, figures=figures
                )
                is_done.wait(_REFRESH_SECONDS)
