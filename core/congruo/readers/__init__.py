"""Files as sources of points."""

import os
from collections.abc import Sequence
from pathlib import Path

from congruo.readers.events_file import EventsFile
from congruo.readers.table import TableFile
from congruo.source import Source


def read(
    path: str | os.PathLike[str],
    columns: Sequence[str | int] | None = None,
    label: str | int | None = None,
) -> Source:
    """A file's points, for `compare` and `sign`. Nothing is read until they ask.

    A `.jsonl` file holds events. Any other is a table, in which `columns` and `label` are names,
    or numbers from 1.
    """
    if Path(path).suffix.lower() == ".jsonl":
        return EventsFile(path)
    return TableFile(path, columns, label)
