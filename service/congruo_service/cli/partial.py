"""`congruo diff` and `congruo find`. What is slow to load is imported where it is used."""

from collections.abc import Sequence
from typing import Annotated

import typer

from congruo import objects
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.partial import bounds
from congruo.protocol.driver import LocalSet
from congruo.protocol.options import Options
from congruo.readers.formats import PointFile
from congruo_service.cli import account, progress, show, show_partial
from congruo_service.cli import options as opt
from congruo_service.cli.reading import Reader, with_reader
from congruo_service.cli.status import OF_VERDICT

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


@with_reader
def diff(
    reader: Reader,
    a: str,
    b: str,
    key: _Key = None,
    reflect: opt.Reflect = False,
    tolerance: opt.FileTolerance = None,
    limit: _Changes = None,
    plot: opt.Plot = None,
    json: opt.Json = False,
) -> None:
    """What was added, removed, moved and changed from file A to file B, whatever its motion?"""
    from congruo.partial import direct

    options = objects.options(tolerance, reflect=reflect)
    most = bounds.read_limit(limit, bounds.MOST_CHANGES) or bounds.DEFAULT_CHANGES
    opt.check_plot(plot)
    files = [each.with_hints(key=key) for each in reader.files([a, b], folders=False)]
    with progress.watching(files) as bar:
        sets = objects.one_set_each(files, base_field(DEFAULT_SEED), options)
        bar.step("aligning")
        loaded, names = direct.of_sets(sets, options), (sets[0].name, sets[1].name)
        found = direct.diff(files, loaded, reflect, key, most)
        if plot is not None:
            from congruo_service.cli.plots import marks

            marks.difference(plot, names, loaded, found)
    if json:
        from congruo_schemas.partial import DiffResult

        show.records([DiffResult.of(found, a=names[0], b=names[1])])
    else:
        show_partial.difference(*names, found.cut(limit or show_partial.MOST_LISTED))
        _account(files, sets, options, found.tolerance)
        if key is None and any(x.startswith("left out") for each in files for x in each.notes):
            show.detail("hint", "--key COLUMN pairs rows by name, and compares the other columns")
    raise typer.Exit(OF_VERDICT[not found])


@with_reader
def find(
    reader: Reader,
    pattern: str,
    searched: Annotated[str, typer.Argument(metavar="WHOLE")],
    clearance: _Clearance = None,
    reflect: opt.Reflect = False,
    tolerance: opt.FileTolerance = None,
    limit: _Occurrences = None,
    plot: opt.Plot = None,
    json: opt.Json = False,
) -> None:
    """Where does the set in file PATTERN occur among the points of file WHOLE?"""
    from congruo.partial import direct
    from congruo.partial.find import find as search

    options = objects.options(tolerance, reflect=reflect)
    limits = bounds.read_clearance(clearance), bounds.read_limit(limit, bounds.MOST_OCCURRENCES)
    opt.check_plot(plot)
    files = reader.files([pattern, searched], folders=False)
    with progress.watching(files) as bar:
        sets = objects.one_set_each(files, base_field(DEFAULT_SEED), options)
        bar.step("searching")
        loaded, names = direct.of_sets(sets, options), (sets[0].name, sets[1].name)
        found = search(*loaded, reflect, *limits)
        if plot is not None:
            from congruo_service.cli.plots import marks

            marks.occurrences(plot, names, loaded, found)
    if json:
        from congruo_schemas.partial import OccurrenceRecord

        show.records(OccurrenceRecord.model_validate(x, from_attributes=True) for x in found)
        if not found.finished:
            show.aside(found.reason)
    else:
        show_partial.occurrences(*names, found)
        _account(files, sets, options, found.tolerance)
        if not (found or found.tolerance):
            show.detail("hint", "points that were rounded need a --tolerance")
    raise typer.Exit(OF_VERDICT[found.is_yes])


def _account(
    files: Sequence[PointFile], sets: Sequence[LocalSet], options: Options, tolerance: float
) -> None:
    show.detail("read", *(f"{each.name}: {account.of_set(each)}" for each in sets))
    notes = account.defaults(sets, options, [tolerance], heeds_faces=False)
    show.detail("note", *notes, *account.advice(files))
