"""The commands that work on files, with no broker.

Records need pydantic, and hints and pictures need NumPy and matplotlib. Each takes longer to load
than most files take to compare, so each is imported where it is used.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from congruo import Verdict, api, grouping, scale
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.algorithms import DEFAULT_DELTA, Options, comparison
from congruo.errors import invalid, quote
from congruo.protocol import driver
from congruo.protocol.driver import LocalSet
from congruo.protocol.options import read_tolerance
from congruo.readers.formats import PointFile, check_one_unit
from congruo_service.cli import account, progress, show
from congruo_service.cli import options as opt
from congruo_service.cli.reading import Reader, with_reader
from congruo_service.cli.status import OF_VERDICT
from congruo_service.text import counted

_Matching = Annotated[
    bool, typer.Option("--matching", help="With --tolerance and --json, pair up the points.")
]


@with_reader
def compare(
    reader: Reader,
    a: str,
    b: str,
    reflect: opt.Reflect = False,
    algorithm: opt.AlgorithmName = "auto",
    delta: opt.Delta = DEFAULT_DELTA,
    tolerance: opt.Tolerance = None,
    plot: opt.Plot = None,
    seed: opt.Seed = DEFAULT_SEED,
    json: opt.Json = False,
    matching: _Matching = False,
) -> None:
    """Is file B a rigid copy of file A, and by what motion? Either may be -, for standard input."""
    within = read_tolerance(tolerance)
    options = Options(algorithm=algorithm, reflect=reflect, delta=delta, tolerance=within)
    _check_plot(plot)
    if matching and not (json and within is not None):
        raise invalid("--matching needs both --tolerance and --json")
    files = reader.files([a, b], folders=False)
    with progress.watching(files) as bar:
        set_a, set_b = (driver.only_set(each, base_field(seed)) for each in files)
        check_one_unit(files)
        bar.step("comparing")
        if matching:
            from congruo.tolerance import direct

            verdict = direct.compare(set_a.source, set_b.source, options)
        else:
            verdict = driver.run(comparison(set_a, set_b, options))
        verdict = scale.explained(verdict, set_a, set_b)
        hint = None if json or within else _hint(set_a, set_b, verdict, reflect)
        if plot is not None:
            from congruo_service.cli.plots import pictures

            pictures.verdict(plot, set_a, set_b, verdict, show.caption(verdict, hint))
    if json:
        from congruo_schemas.results import CompareResult, MatchedResult

        record = MatchedResult if matching else CompareResult
        show.records([record.of(verdict, a=set_a.name, b=set_b.name)])
    else:
        read = [f"{each.name}: {account.of_set(each)}" for each in (set_a, set_b)]
        show.answer(set_a.name, set_b.name, verdict, read, hint, account.advice(files))
    raise typer.Exit(OF_VERDICT[verdict.congruent])


@with_reader
def sign(
    reader: Reader,
    paths: opt.Files,
    algorithm: opt.AlgorithmName = "auto",
    delta: opt.Delta = DEFAULT_DELTA,
    seed: opt.Seed = DEFAULT_SEED,
    json: opt.Json = False,
) -> None:
    """Print each set's signature, which every rigid copy of it shares."""
    options = Options(algorithm=algorithm, delta=delta)
    files = reader.files(paths)
    with progress.watching(files) as bar:
        sets = _sets(files, seed)
        bar.step(f"signing {counted(len(sets), 'set')}")
        signed = zip(sets, grouping.sign_all(sets, options), strict=True)
    if json:
        from congruo_schemas.results import SignResult

        show.records(SignResult.of(signature, set=each.name) for each, signature in signed)
    else:
        for each, signature in signed:
            show.signed(signature.signature, each.name, account.of_set(each, with_advice=True))


@with_reader
def classes(
    reader: Reader,
    paths: opt.Files,
    reflect: opt.Reflect = False,
    algorithm: opt.AlgorithmName = "auto",
    delta: opt.Delta = DEFAULT_DELTA,
    tolerance: opt.Tolerance = None,
    plot: opt.Plot = None,
    seed: opt.Seed = DEFAULT_SEED,
    json: opt.Json = False,
) -> None:
    """Sort sets into classes of rigid copies."""
    within = read_tolerance(tolerance)
    options = Options(algorithm=algorithm, reflect=reflect, delta=delta, tolerance=within)
    _check_plot(plot)
    files = reader.files(paths)
    with progress.watching(files) as bar:
        sets = _sets(files, seed)
        check_one_unit(files)
        bar.step(f"sorting {counted(len(sets), 'set')} into classes")
        found = api.classes_of(sets, options)
        named = _by_name(sets) if plot is not None or not json else {}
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
        notes = account.advice(files)
        if reader.gives_metres and within is None and len(found) > 1:
            notes.append("metres are rounded, so copies need a tolerance, such as --tolerance 0.05")
        show.classes(found, read, notes)


COMMANDS = (compare, sign, classes)


def _sets(files: Sequence[PointFile], seed: str) -> list[LocalSet]:
    return [each for file in files for each in driver.survey(file, base_field(seed))]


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


def _hint(a: LocalSet, b: LocalSet, verdict: Verdict, reflect: bool) -> str | None:
    if verdict.congruent is not False or verdict.try_reflect:
        return None
    if a.count == b.count:
        from congruo_service.cli.plots.near_miss import tolerance_to_try

        if within := tolerance_to_try(a, b):
            return f"their moments nearly agree; if they were rounded, try --tolerance {within:g}"
    if a.source.is_mesh and b.source.is_mesh:
        from congruo.tolerance.meshes import seams

        if within := seams.tolerance_to_try(a, b, reflect):
            return f"vertices can fall together when a mesh is saved; try --tolerance {within:g}"
    return None


def _check_plot(path: str | None) -> None:
    """Before the work, which may be long."""
    if path is not None and Path(path).suffix.lower() not in (".png", ".svg"):
        raise invalid(f"--plot writes PNG or SVG, so {path} must end in .png or .svg")
    if path is not None and not os.access(Path(path).parent, os.W_OK):
        raise invalid(f"--plot cannot write {path}: its folder is missing or read-only")
