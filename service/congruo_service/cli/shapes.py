"""`congruo compare`, `congruo sign` and `congruo classes`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from congruo import grouping, objects
from congruo.algorithms import Options
from congruo.errors import invalid, quote
from congruo.protocol import driver
from congruo.protocol.driver import LocalSet
from congruo.readers.formats import check_split
from congruo.scale import explained
from congruo_service.cli import account, progress, show, show_shapes
from congruo_service.cli import options as opt
from congruo_service.cli.advice import as_flag
from congruo_service.cli.files import Asked
from congruo_service.text import counted

_Matching = Annotated[
    bool, typer.Option("--matching", help="With --tolerance and --json, pair up the points.")
]
_Out = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="Write a table (.csv, .parquet), the layer with its classes (.gpkg, .geojson), or a "
        "molecule of each class (.sdf, .xyz, .pdb).",
    ),
]
_MinSize = Annotated[int, typer.Option(metavar="N", min=1, help="Leave out smaller classes.")]
_NOT_SOUGHT = (
    "rounded copies were not sought among so many; "
    "--tolerance auto joins sets that differ only in their last digits"
)


def compare(asked: Asked, plot: opt.Plot = None, matching: _Matching = False) -> bool | None:
    """Is file B a rigid copy of file A, and by what motion? Either may be -, for standard input."""
    options, json = asked.options, asked.json
    if matching and not (json and options.has_tolerance):
        raise invalid("--matching needs both --tolerance and --json")
    with asked.one_set_each("comparing") as (set_a, set_b):
        verdict = objects.compare(set_a, set_b, options)
        if not options.scale:
            verdict = verdict.between(set_a.count, set_b.count)
            verdict = explained(verdict, set_a, set_b, spell=as_flag)
        is_exact_no = verdict.congruent is False and not (verdict.tolerance or verdict.try_reflect)
        wants_hint = is_exact_no and not (json or options.has_tolerance)
        hint = _hint([set_a, set_b], options, "they are copies") if wants_hint else None
        if plot is not None:
            from congruo_service.cli.plots import pictures

            pictures.verdict(plot, set_a, set_b, verdict, show_shapes.caption(verdict, hint))
    if json:
        from congruo_schemas.results import CompareResult, MatchedResult

        record = MatchedResult if matching else CompareResult
        show.records([record.of(verdict, a=set_a.name, b=set_b.name)])
    else:
        show_shapes.finding(verdict, set_a.name, set_b.name)
        asked.show_account(verdict.tolerance, heeds_faces=True)
        show_shapes.method(verdict, hint or show_shapes.diff_hint(verdict, "congruo diff"))
    return verdict.is_yes


def sign(asked: Asked, paths: opt.Files) -> bool:
    """Print each set's signature, which every rigid copy of it shares."""
    files = asked.reader.files(paths)
    with progress.watching(files) as bar:
        sets = [each for file in files for each in driver.survey(file, asked.field)]
        check_split(files)
        bar.step(f"signing {counted(len(sets), 'set')}")
        signed = zip(sets, grouping.sign_all(sets, asked.options), strict=True)
    if asked.json:
        from congruo_schemas.results import NotedSignResult

        show.records(NotedSignResult.of(signature, set=each.name) for each, signature in signed)
    else:
        for each, signature in signed:
            show_shapes.signature(signature, each.name, account.of_set(each, with_advice=True))
    return True


def classes(
    asked: Asked, paths: opt.Files, plot: opt.Plot = None, out: _Out = None, min_size: _MinSize = 1
) -> bool:
    """Sort sets into classes of rigid copies, the largest first. A single file is split."""
    options, json, files = asked.options, asked.json, asked.reader.files(paths)
    files = files if Path(paths[0]).is_dir() else objects.in_parts(files)
    if out is not None:
        from congruo_service.cli import out as writing

        writing.check(out, files)
    with progress.watching(files) as bar, objects.collecting_seldom():
        sets = objects.sets(files, asked.field, options)
        bar.step(f"sorting {counted(len(sets), 'set')} into classes")
        every = sorted(objects.classes(sets, options), key=lambda each: -len(each.sets))
        found = [each for each in every if len(each.sets) >= min_size]
        named = _by_name(sets) if plot is not None or not json else {}
        hint = None
        if not (json or options.has_tolerance):
            exact = (named[each.sets[0]] for each in every if not each.tolerance)
            hint = _hint(
                list(filter(None, exact)), options, "some of the classes are one", _NOT_SOUGHT
            )
        if out is not None:
            bar.step(f"writing {out}")
            writing.write(out, found, files)
        if plot is not None:
            from congruo_service.cli.plots import gallery

            bar.step(f"drawing {plot}")
            drawn = [(_drawn(each.sets, named), len(each.sets)) for each in found]
            gallery.draw(plot, drawn, in_place=len(files) == 1 and files[0].has_one_space)
    if json:
        from congruo_schemas.results import ClassRecord

        show.records(map(ClassRecord.of, found))
    else:
        read = {name: account.of_set(each) for name, each in named.items() if each}
        notes = account.defaults(sets, options, [each.tolerance for each in every])
        notes += account.advice(files) + list(filter(None, [hint]))
        show_shapes.classes(found, read, notes, hidden=every[len(found) :])
    return True


def _by_name(sets: Sequence[LocalSet]) -> dict[str, LocalSet | None]:
    """None for a name that two files both use, since a class lists its sets only by name."""
    named: dict[str, LocalSet | None] = {}
    for each in sets:
        first = named.get(each.name, each)
        named[each.name] = first if first and first.source.name == each.source.name else None
    return named


def _drawn(names: Sequence[str], named: dict[str, LocalSet | None]) -> list[LocalSet]:
    if found := [sketched for name in names if (sketched := named[name]) is not None]:
        return found
    raise invalid(f"two files hold a set named {quote(names[0])}; rename one for --plot")


def _hint(
    sets: Sequence[LocalSet], options: Options, claim: str, if_too_many: str | None = None
) -> str | None:
    """For sets of which no two are exact copies. The claim is made only if a trial shows it."""
    if not (sets := objects.may_be_rounded_copies(sets)):
        return None
    if objects.are_too_many_for_a_hint(sets):
        return if_too_many
    if options.scale:
        # A tolerance is in one set's unit, so no one number suits sets of several sizes.
        if len(objects.classes(sets, replace(options, own_precision=True))) < len(sets):
            return f"within the precision of their numbers, {claim}; try --tolerance auto"
        return None
    from congruo.figures.hints import tolerance_to_try

    if within := tolerance_to_try(sets, options.reflect):
        return f"but for the rounding of their last digits, {claim}; try --tolerance {within:g}"
    return None
