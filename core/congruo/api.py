"""The library's public functions."""

from collections.abc import Iterable, Mapping, Sized
from dataclasses import replace
from typing import Any, SupportsFloat

from congruo import objects, scale
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.algorithms import DEFAULT_DELTA, Options, signing
from congruo.errors import invalid, quote
from congruo.points import limits
from congruo.protocol import driver
from congruo.protocol.outcomes import ShapeClass, Signature, Verdict
from congruo.readers.formats import PointFile
from congruo.readers.memory.sources import PointsLike, as_source
from congruo.readers.renamed import Renamed
from congruo.sources.source import Source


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
    `matching`; `congruent` is None where neither answer could be proved. "auto" is the precision
    of the sets' own numbers. Files have defaults of their own, which `read` describes.
    """
    options = objects.options(tolerance, algorithm=algorithm, reflect=reflect, delta=delta)
    has_file = any(isinstance(each, PointFile) for each in (a, b))
    if options.tolerance is not None and not has_file:
        # Importing NumPy and SciPy takes longer than most exact comparisons.
        from congruo.tolerance import direct

        verdict = direct.compare(a, b, options)
        if verdict.congruent is False and all(map(_is_worth_measuring, (a, b))):
            return scale.explained(verdict, *_pair(a, b, seed, options))
        return verdict
    set_a, set_b = _pair(a, b, seed, options)
    verdict = objects.compare(set_a, set_b, options)
    is_measured = all(s.kept is not None or isinstance(s.source, PointFile) for s in (set_a, set_b))
    return scale.explained(verdict, set_a, set_b) if is_measured else verdict


def _pair(a: PointsLike, b: PointsLike, seed: str, options: Options) -> list[driver.LocalSet]:
    return objects.one_set_each([as_source(a, "a"), as_source(b, "b")], base_field(seed), options)


def _is_worth_measuring(points: PointsLike) -> bool:
    """Measuring a large array's size would cost more than the "no" itself."""
    return isinstance(points, Sized) and len(points) <= limits.KEPT_POINTS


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
    A single file is split into its parts.
    Each class has the names of its `sets`, and the `motions` that take the first onto each.
    """
    options = objects.options(tolerance, algorithm=algorithm, reflect=reflect, delta=delta)
    keys: dict[str, Any] = {}
    if isinstance(sets, Mapping):
        keys = {str(key): key for key in sets}
        if len(keys) < len(sets):
            raise invalid("two of the sets' names are spelled alike, as 1 and '1' are")
        given = [as_source(sets[key], name) for name, key in keys.items()]
        sources: list[Source] = list(map(Renamed, given, keys))
    else:
        sources = list(sets) if isinstance(sets, Iterable) else [sets]
        if others := [each for each in sources if not isinstance(each, Source)]:
            raise invalid(f"`sets` maps a name to each set, and {quote(others[0])} has none")
        sources = objects.in_parts(sources)
    with objects.collecting_seldom():
        found = objects.classes(objects.sets(sources, base_field(seed), options), options)
    return [replace(each, sets=[keys.get(name, name) for name in each.sets]) for each in found]
