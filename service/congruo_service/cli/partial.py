"""`congruo diff` and `congruo find`. What is slow to load is imported where it is used."""

from typing import Annotated

import typer

from congruo.partial import bounds
from congruo_service.cli import options as opt
from congruo_service.cli import show, show_partial
from congruo_service.cli.files import Asked

_Key = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMN",
        help="Pair rows by the names in this column, tell what moved, and compare the others.",
    ),
]
_Clearance = Annotated[
    str | None,
    typer.Option(metavar="D", help="No other point may lie within D of an occurrence's points."),
]
_Changes = Annotated[int | None, typer.Option(metavar="N", help="List at most N of each kind.")]
_Occurrences = Annotated[int | None, typer.Option(metavar="N", help="Stop after N occurrences.")]


def diff(
    asked: Asked, key: _Key = None, limit: _Changes = None, plot: opt.Plot = None
) -> bool | None:
    """What was added, removed, moved and changed from file A to file B, whatever its motion?"""
    from congruo.partial import direct

    most = bounds.read_limit(limit, bounds.MOST_CHANGES) or bounds.DEFAULT_CHANGES
    with asked.one_set_each("aligning", key=key) as sets:
        loaded = direct.of_sets(sets, asked.options)
        found = direct.diff(asked.files, loaded, asked.options.reflect, key, most)
        if plot is not None:
            from congruo_service.cli.plots import marks

            marks.difference(plot, asked.names, loaded, found)
    if asked.json:
        asked.show_result(found)
    else:
        show_partial.difference(found.cut(limit or show_partial.MOST_LISTED), *asked.names)
        asked.show_account(found.tolerance)
        notes = (note for file in asked.files for note in file.notes)
        if key is None and any(note.startswith("left out") for note in notes):
            show.detail("hint", "--key COLUMN pairs rows by name, and compares the other columns")
    return found.is_yes


def find(
    asked: Asked, clearance: _Clearance = None, limit: _Occurrences = None, plot: opt.Plot = None
) -> bool | None:
    """Where does the set in file PATTERN occur among the points of file WHOLE?"""
    from congruo.partial import direct
    from congruo.partial.find import find as search

    limits = bounds.read_clearance(clearance), bounds.read_limit(limit, bounds.MOST_OCCURRENCES)
    with asked.one_set_each("searching") as sets:
        loaded = direct.of_sets(sets, asked.options)
        found = search(*loaded, asked.options.reflect, *limits)
        if plot is not None:
            from congruo_service.cli.plots import marks

            marks.occurrences(plot, asked.names, loaded, found)
    if asked.json:
        from congruo_schemas.partial import OccurrenceRecord

        show.records(OccurrenceRecord.model_validate(x, from_attributes=True) for x in found)
        if not found.finished:
            show.aside(found.reason)
    else:
        show_partial.occurrences(found, *asked.names)
        asked.show_account(found.tolerance)
        if not (found or found.tolerance):
            show.detail("hint", "points that were rounded need a --tolerance")
    return found.is_yes
