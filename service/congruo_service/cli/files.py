"""The commands that work on files, with no broker."""

import typer

from congruo import api, driver, grouping
from congruo.algorithms import DEFAULT_DELTA, Options, comparison
from congruo.driver import LocalSet
from congruo.field import DEFAULT_SEED, base_field
from congruo.numbers import parse
from congruo.source import Source
from congruo_schemas.results import ClassRecord, CompareResult, SignResult
from congruo_service.cli import options as opt
from congruo_service.cli import show
from congruo_service.cli.status import OF_VERDICT


def compare(
    a: str,
    b: str,
    reflect: opt.Reflect = False,
    algorithm: opt.AlgorithmName = "auto",
    delta: opt.Delta = DEFAULT_DELTA,
    tolerance: opt.Tolerance = None,
    columns: opt.Columns = None,
    label: opt.Label = None,
    seed: opt.Seed = DEFAULT_SEED,
    json: opt.Json = False,
) -> None:
    """Is file B a rigid copy of file A, and by what motion?"""
    within = None if tolerance is None else parse(tolerance)
    options = Options(algorithm=algorithm, reflect=reflect, delta=delta, tolerance=within)
    field = base_field(seed)
    set_a, set_b = (driver.only_set(each, field) for each in opt.sources([a, b], columns, label))
    verdict = driver.run(comparison(set_a, set_b, options))
    result = CompareResult.of(verdict, a=set_a.name, b=set_b.name)
    if json:
        show.records([result])
    else:
        show.verdict(result)
    raise typer.Exit(OF_VERDICT[verdict.congruent])


def sign(
    files: opt.Files,
    algorithm: opt.AlgorithmName = "auto",
    delta: opt.Delta = DEFAULT_DELTA,
    columns: opt.Columns = None,
    label: opt.Label = None,
    seed: opt.Seed = DEFAULT_SEED,
    json: opt.Json = False,
) -> None:
    """Print each set's signature, which every rigid copy of it shares."""
    sets = _sets(opt.sources(files, columns, label), seed)
    signed = grouping.sign_all(sets, Options(algorithm=algorithm, delta=delta))
    results = [SignResult.of(s, set=each.name) for each, s in zip(sets, signed, strict=True)]
    if json:
        show.records(results)
    else:
        for result in results:
            show.signature(result)


def classes(
    files: opt.Files,
    reflect: opt.Reflect = False,
    algorithm: opt.AlgorithmName = "auto",
    delta: opt.Delta = DEFAULT_DELTA,
    tolerance: opt.Tolerance = None,
    columns: opt.Columns = None,
    label: opt.Label = None,
    seed: opt.Seed = DEFAULT_SEED,
    json: opt.Json = False,
) -> None:
    """Sort sets into classes of rigid copies."""
    within = None if tolerance is None else parse(tolerance)
    options = Options(algorithm=algorithm, reflect=reflect, delta=delta, tolerance=within)
    sets = _sets(opt.sources(files, columns, label), seed)
    found = [ClassRecord.of(each) for each in api.classes_of(sets, options)]
    if json:
        show.records(found)
    else:
        show.classes(found)


COMMANDS = (compare, sign, classes)


def _sets(sources: list[Source], seed: str) -> list[LocalSet]:
    return [each for source in sources for each in driver.survey(source, base_field(seed))]
