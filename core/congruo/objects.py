"""Questions about sets as the objects that their files describe.

The library and the commands both ask here, so that they share these defaults:

- outlines and faces must match, as well as points;
- where the exact answer is "no", rounded files are compared within their own precision.

Tables and Python's containers have neither, and stay exact. So does everything under the paper's
algorithms. A new question takes `options` and `sets` from here, and then `figures.figure.load`.
`figures` is imported where it is used, since NumPy and SciPy load slower than most exact answers.
"""

import gc
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from congruo import grouping
from congruo.algebra.field import Field
from congruo.algorithms import Options, comparison
from congruo.errors import Argument, Code, Error, invalid, quote
from congruo.protocol import driver
from congruo.protocol.driver import LocalSet
from congruo.protocol.options import read_distance
from congruo.protocol.outcomes import Hit, Hits, ShapeClass, Symmetry, Verdict
from congruo.protocol.sketched_set import check_dimensions
from congruo.readers.formats import PointFile, check_no_degrees, check_one_unit, check_split
from congruo.sources.source import Source
from congruo.tolerance.symmetry.job import empty

if TYPE_CHECKING:
    from congruo.figures.figure import Figure

_Source = TypeVar("_Source", PointFile, Source)

OWN_PRECISION = "auto"
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
MOST_POINTS_FOR_A_HINT = 500_000
MOST_SETS_FOR_A_HINT = 1000
"""Trying a tolerance on many sets takes five times as long as finding their exact classes."""


def options(tolerance: object, **others: Any) -> Options:
    """The tolerance is a number, "auto" for each file's own precision, or None for the default."""
    if isinstance(tolerance, str) and tolerance == OWN_PRECISION:
        return Options(own_precision=True, **others)
    return Options(tolerance=read_distance("tolerance", tolerance), **others)


def in_parts(sources: Sequence[_Source]) -> list[_Source]:
    """For a question about many sets: a single file stands for its parts."""
    return [x.in_parts() if len(sources) == 1 and isinstance(x, PointFile) else x for x in sources]


def sets(sources: Sequence[Source], field: Field, asked: Options) -> list[LocalSet]:
    """Every set of each source."""
    with _reading(sources, asked):
        return [each for source in sources for each in driver.survey(source, field)]


def one_set_each(sources: Sequence[Source], field: Field, asked: Options) -> list[LocalSet]:
    """Raises `Error` for a source of several."""
    with _reading(sources, asked):
        return [driver.only_set(source, field) for source in sources]


def query_and_sets(
    query: Source, library: Sequence[Source], field: Field, asked: Options
) -> tuple[LocalSet, list[LocalSet]]:
    """Raises `Error` for a query of several sets."""
    with _reading([query, *library], asked):
        own = driver.only_set(query, field)
        return own, [each for source in library for each in driver.survey(source, field)]


@contextmanager
def _reading(sources: Sequence[Source], asked: Options) -> Iterator[None]:
    if asked.algorithm == "auto":
        for source in sources:
            source.keep_details()
    with collecting_seldom():
        yield
    files = [source.original for source in sources]
    check_split(files)
    check_one_unit(files)
    if asked.tolerance:
        check_no_degrees(files)


def compare(a: LocalSet, b: LocalSet, asked: Options) -> Verdict:
    """Under a tolerance, a "yes" has a `matching`."""
    replays = int(a.kept is None or b.kept is None)
    if asked.has_tolerance:
        return _as_figures(a, b, asked, None).counted(2, replays)
    details = [each.source.details(each.name) for each in (a, b)]
    is_rounded = any(each.is_rounded for each in details)
    has_faces = all(x.faces is not None for x in details) and any(x.faces for x in details)
    if asked.scale and (has_faces or is_rounded):
        return _as_figures(a, b, asked, None).counted(2, replays)
    exact = driver.run(comparison(a, b, asked))
    if asked.algorithm != "auto" or not (has_faces or (is_rounded and not exact)):
        return exact
    with _by_default():
        return _as_figures(a, b, asked, exact).counted(exact.passes + 1, exact.replays + replays)


def classes(found: Sequence[LocalSet], asked: Options) -> list[ShapeClass]:
    """The classes of copies, in the order of their earliest sets."""
    if _is_exact(found, asked):
        return _exact_classes(found, asked)
    from congruo.figures import classes as of_figures

    names = [each.name for each in found]
    return of_figures.classes(names, _figures(found, asked), asked.reflect, asked.scale)


def search(query: LocalSet, sets: Sequence[LocalSet], asked: Options, limit: int | None) -> Hits:
    """The sets that `compare` would find to be copies of the query."""
    if limit is not None and (not hasattr(limit, "__index__") or limit < 1):
        raise invalid(Argument("limit"), f" is a whole number from 1, not {quote(limit)}")
    if others := [each for each in sets if each.dimension]:
        alike = next((each for each in others if each.dimension == query.dimension), others[0])
        check_dimensions((query.name, alike.name), query.dimension, alike.dimension)
    possible = [each for each in sets if _may_fit(query, each)]
    if not possible:
        return Hits()
    if _is_exact([query, *possible], asked):
        own = _exact_classes([query, *possible], asked, only_first=True)[0]
        hits = [Hit(name, motion, 0.0) for name, motion in zip(own.sets, own.motions, strict=True)]
        return Hits(hits[1:], limit)
    from congruo.figures.search import verdicts

    ours, *theirs = _figures([query, *possible], asked)
    found = list(zip(possible, verdicts(ours, theirs, asked.reflect, asked.scale), strict=True))
    fitting = Hits([Hit(x.name, v.motion, v.residual or 0.0) for x, v in found if v.motion], limit)
    fitting.undecided = [each.name for each, verdict in found if verdict.congruent is None]
    fitting.tolerances = {verdict.tolerance for _, verdict in found if verdict.tolerance}
    return fitting


def symmetry(point_set: LocalSet, asked: Options) -> Symmetry:
    from congruo.figures.figure import load
    from congruo.figures.symmetry import symmetry as of_figure

    if (figure := load([point_set], asked)[0]) is None:
        raise empty(point_set.name)
    return of_figure(figure).counted(2, int(point_set.kept is None))


def _is_exact(found: Sequence[LocalSet], asked: Options) -> bool:
    """Whether the sets' points alone count, with no tolerance."""
    details = (each.source.details(each.name) for each in found)
    is_plain = asked.algorithm != "auto" or not any(x.is_rounded or x.faces for x in details)
    return is_plain and not asked.has_tolerance


def _exact_classes(
    found: Sequence[LocalSet], asked: Options, only_first: bool = False
) -> list[ShapeClass]:
    if not asked.scale:
        return grouping.classes(found, asked)
    from congruo.tolerance.scaled.classes import merged

    rigid = replace(asked, scale=False)
    classes = grouping.by_first_set(found, rigid)
    return merged(classes, lambda sets: grouping.classes(sets, rigid), only_first)


def _figures(found: Sequence[LocalSet], asked: Options) -> "list[Figure | None]":
    from congruo.figures.figure import load

    with _by_default(not (asked.has_tolerance or asked.scale)):
        return load(found, asked)


def may_be_rounded_copies(found: Sequence[LocalSet]) -> list[LocalSet]:
    """The sets whose number of points does not rule out that another is a copy within rounding."""
    sizes = Counter((each.dimension, each.count) for each in found)
    possible = [
        each
        for each in found
        if sizes[each.dimension, each.count] > 1
        or each.source.is_mesh
        or each.source.details(each.name).faces
    ]
    return possible if len(possible) > 1 else []


def are_too_many_for_a_hint(found: Sequence[LocalSet]) -> bool:
    return len(found) > MOST_SETS_FOR_A_HINT or sum(x.count for x in found) > MOST_POINTS_FOR_A_HINT


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Sets hold no cycles, and searching many of them for some takes a quarter of the time."""
    before = gc.get_threshold()
    is_frequent = 0 < before[0] < _OBJECTS_BETWEEN_COLLECTIONS
    if is_frequent:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        if is_frequent:
            gc.set_threshold(*before)


def _may_fit(a: LocalSet, b: LocalSet) -> bool:
    """Counts must agree, but meshes may share vertices, and outlines may have extra ones."""
    if a.dimension != b.dimension:
        return False
    if a.count == b.count or (a.source.is_mesh and b.source.is_mesh):
        return True
    return all(each.source.details(each.name).faces for each in (a, b))


def _as_figures(a: LocalSet, b: LocalSet, asked: Options, exact: Verdict | None) -> Verdict:
    from congruo.figures import decide, figure

    check_dimensions((a.name, b.name), a.dimension, b.dimension)
    ours, theirs = figures = figure.as_read([a, b])
    # Exact copies usually have the very same faces, and then their precision does not matter.
    if exact and (verdict := decide.from_exact(ours, theirs, exact)):
        return verdict
    figure.set_tolerances([a, b], figures, asked)
    figure.simplify(filter(None, figures))
    if exact is not None and (verdict := decide.from_exact(ours, theirs, exact)) is not None:
        return verdict
    verdict = decide.decide(ours, theirs, asked.reflect, asked.scale)
    reason = verdict.reason
    if verdict.tolerance and asked.tolerance is None:
        reason += f"; the tolerance is the files' own precision, {verdict.tolerance:g}"
    if exact is not None and exact.try_reflect and verdict.congruent is False:
        reason += "; a reflection may fit, so try again with reflect"
        verdict = replace(verdict, try_reflect=True)
    return replace(verdict, reason=reason)


@contextmanager
def _by_default(is_default: bool = True) -> Iterator[None]:
    """Adds advice to the error for a set too large to hold, if the user asked for no tolerance."""
    try:
        yield
    except Error as error:
        if error.code is not Code.LIMIT_EXCEEDED or not is_default:
            raise
        flags = Argument("exact", True), " with ", Argument("points_only", True)
        raise Error(error.code, *error.parts, "; ", *flags, " streams any size") from None
