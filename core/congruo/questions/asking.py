"""Turns the arguments of a question's function into sets and options."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from congruo import objects
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.errors import Argument, invalid, quote
from congruo.protocol import driver
from congruo.protocol.options import Options
from congruo.protocol.passes import Algorithm, AnyOutcome
from congruo.readers.memory.sources import PointsLike, as_source
from congruo.readers.renamed import Renamed
from congruo.sources.source import Source

Sets: TypeAlias = Mapping[Any, PointsLike] | Source | Iterable[Source]

_OPTIONS = frozenset(field.name for field in dataclasses.fields(Options))


def run(
    job: Callable[..., Algorithm[AnyOutcome]], sets: Mapping[str, PointsLike], **given: object
) -> AnyOutcome:
    """Reads the sets, and runs the job on them. An error calls a set by its key in `sets`."""
    keywords = job_keywords(given)
    return run_on(job, one_set_each(keywords["options"], **sets), keywords)


def run_on(
    job: Callable[..., Algorithm[AnyOutcome]], sets: list[driver.LocalSet], keywords: dict[str, Any]
) -> AnyOutcome:
    # A job knows nothing of files, and would take their own precision for no tolerance at all.
    if keywords["options"].own_precision:
        raise invalid(Argument("tolerance"), ' is a number for this question, and not "auto"')
    return driver.run(job(*sets, **keywords))


def job_keywords(given: Mapping[str, object]) -> dict[str, Any]:
    """What a job takes after its sets: `options`, and each argument that `Options` lacks."""
    known = {name: value for name, value in given.items() if name in _OPTIONS}
    others = {name: value for name, value in given.items() if name not in _OPTIONS}
    return {"options": objects.options(known.pop("tolerance", None), **known), **others}


def one_set_each(
    options: Options, seed: str = DEFAULT_SEED, /, **given: PointsLike
) -> list[driver.LocalSet]:
    sources = [as_source(points, name) for name, points in given.items()]
    return objects.one_set_each(sources, base_field(seed), options)


def named(sets: Sets) -> tuple[list[Source], dict[str, Any]]:
    """The sources, and the mapping's key for each name."""
    if isinstance(sets, Mapping):
        keys = {str(key): key for key in sets}
        if len(keys) < len(sets):
            raise invalid("two of the sets' names are spelled alike, as 1 and '1' are")
        return [Renamed(as_source(sets[key], name), name) for name, key in keys.items()], keys
    sources = list(sets) if isinstance(sets, Iterable) else [sets]
    if others := [each for each in sources if not isinstance(each, Source)]:
        raise invalid(f"`sets` maps a name to each set, and {quote(others[0])} has none")
    return sources, {}
