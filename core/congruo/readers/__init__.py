"""Files as sources of points."""

import os
from collections.abc import Sequence

from congruo.readers.formats import PointFile
from congruo.readers.hints import Hints


def read(
    path: str | os.PathLike[str],
    columns: Sequence[str | int] | None = None,
    label: str | int | Sequence[str | int] | None = None,
    *,
    format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    unit: str | None = None,
    skip: str | None = None,
    comment: str | None = None,
    sheet: str | int | None = None,
    frame: int | None = None,
    layer: str | None = None,
    split: bool = False,
    by: str | int | None = None,
    metres: bool = False,
    without: str | Sequence[str] | None = None,
    plane: bool = False,
    exact: bool = False,
    points_only: bool = False,
    whole: bool = False,
) -> PointFile:
    """A file's points, for `compare`, `sign` and `classes`; "-" is standard input.

    A file of records gives a set for each, and so do `split` and `by`. `path#part` names one.

    Four arguments each turn a default off: longitude and latitude become metres (`plane`); rounded
    files are compared within their own precision (`exact`); outlines and faces must match, and a
    periodic cell is refused (`points_only`); `classes` splits a single file (`whole`).

    Nothing is read until they ask. Then a bad or ambiguous file raises `Error`, whose message names
    the line and the argument that settles it. `columns` and `label` are names, or numbers from 1.
    An argument that can have no effect on the file is refused.
    """
    given = dict(locals())
    del given["path"]
    given["columns"] = columns.split(",") if isinstance(columns, str) else columns
    given["without"] = without.split(",") if isinstance(without, str) else tuple(without or ())
    return PointFile(os.fspath(path), Hints(**given))
