"""The library's public functions."""

import gc
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, SupportsFloat

from congruo import grouping, scale
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.algorithms import DEFAULT_DELTA, Options, comparison, signing
from congruo.errors import invalid, quote
from congruo.points import limits
from congruo.protocol import driver
from congruo.protocol.options import read_tolerance
from congruo.protocol.outcomes import ShapeClass, Signature, Verdict
from congruo.readers.formats import PointFile, check_one_unit
from congruo.readers.memory.sources import PointsLike, as_source
from congruo.readers.renamed import Renamed
from congruo.sources.source import Source

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def compare(
    a: PointsLike,
    b: PointsLike,
    reflect: bool = False,
    algorithm: str = "auto",
    *,
    tolerance: SupportsFloat | str | None = None,
    delta: float = DEFAULT_DELTA,
    seed: str = DEFAULT_SEED,
) -> Verdict:
    """Whether b is a rigid copy of a, and by what motion.

    A "no" is certain. A "yes" is wrong with probability at most its `error_bound`. With `reflect`,
    a mirror image counts too, and a proper motion is preferred. Raises `Error` for bad input.

    With a `tolerance`, which is read like a coordinate, each point may end that far from its
    partner. Both sets are then held in memory. A "yes" is certain, and has a `residual` and a
    `matching`; `congruent` is None where neither answer could be proved.
    """
    within = read_tolerance(tolerance)
    options = Options(algorithm=algorithm, reflect=reflect, delta=delta, tolerance=within)
    if within is not None:
        # Importing NumPy and SciPy takes longer than most exact comparisons.
        from congruo.tolerance import direct

        verdict = direct.compare(a, b, options)
        if verdict.congruent is False and all(map(_is_worth_measuring, (a, b))):
            return scale.explained(verdict, *_pair(a, b, seed))
        return verdict
    set_a, set_b = _pair(a, b, seed)
    check_one_unit([a, b])
    verdict = driver.run(comparison(set_a, set_b, options))
    is_measured = all(s.kept is not None or isinstance(s.source, PointFile) for s in (set_a, set_b))
    return scale.explained(verdict, set_a, set_b) if is_measured else verdict


def _pair(a: PointsLike, b: PointsLike, seed: str) -> tuple[driver.LocalSet, driver.LocalSet]:
    field = base_field(seed)
    return driver.only_set(as_source(a, "a"), field), driver.only_set(as_source(b, "b"), field)


def _is_worth_measuring(points: PointsLike) -> bool:
    """Measuring a large array's size would cost more than the "no" itself."""
    is_small = isinstance(points, Sized) and len(points) <= limits.KEPT_POINTS
    return is_small or isinstance(points, PointFile)


def sign(
    points: PointsLike,
    algorithm: str = "auto",
    *,
    delta: float = DEFAULT_DELTA,
    seed: str = DEFAULT_SEED,
) -> Signature:
    """A short text that is the same for every rigid copy of the set. Raises `Error`."""
    options = Options(algorithm=algorithm, delta=delta)
    point_set = driver.only_set(as_source(points, "points"), base_field(seed))
    return driver.run(signing(point_set, options))


def classes(
    sets: Mapping[Any, PointsLike] | Source | Iterable[Source],
    reflect: bool = False,
    algorithm: str = "auto",
    *,
    tolerance: SupportsFloat | str | None = None,
    delta: float = DEFAULT_DELTA,
    seed: str = DEFAULT_SEED,
) -> list[ShapeClass]:
    """Sorts sets into classes of rigid copies, in the order of their first sets. Raises `Error`.

    `sets` maps names to sets, or is what `read` gives for a file of many sets, or several of those.
    Each class has the names of its `sets`, and the `motions` that take the first onto each.
    """
    within = read_tolerance(tolerance)
    options = Options(algorithm=algorithm, reflect=reflect, delta=delta, tolerance=within)
    keys: dict[str, Any] = {}
    if isinstance(sets, Mapping):
        keys = {str(key): key for key in sets}
        if len(keys) < len(sets):
            raise invalid("two of the sets' names are spelled alike, as 1 and '1' are")
        given = [as_source(sets[key], name) for name, key in keys.items()]
        sources: list[Source] = list(map(Renamed, given, keys))
    else:
        given = sources = list(sets) if isinstance(sets, Iterable) else [sets]
        if others := [each for each in sources if not isinstance(each, Source)]:
            raise invalid(f"`sets` maps a name to each set, and {quote(others[0])} has none")
    field = base_field(seed)
    with _collecting_seldom():
        point_set = [each for source in sources for each in driver.survey(source, field)]
        check_one_unit(given)
        found = classes_of(point_set, options)
    return [replace(each, sets=[keys.get(name, name) for name in each.sets]) for each in found]


@contextmanager
def _collecting_seldom() -> Iterator[None]:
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


def classes_of(sets: Sequence[driver.LocalSet], options: Options) -> list[ShapeClass]:
    if options.tolerance is not None:
        from congruo.tolerance.classes import classes as near_classes

        return near_classes(sets, options)
    return grouping.classes(sets, options)
