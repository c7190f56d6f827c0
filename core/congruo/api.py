"""The library's public functions."""

from collections.abc import Iterable, Mapping, Sized
from dataclasses import replace
from typing import Any, SupportsFloat

from congruo import objects
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.algorithms import DEFAULT_DELTA, Options, signing
from congruo.errors import invalid, quote
from congruo.partial import bounds
from congruo.partial.outcomes import Difference, Occurrences
from congruo.points import limits
from congruo.protocol import driver
from congruo.protocol.outcomes import Hits, ShapeClass, Signature, Symmetry, Verdict
from congruo.readers.formats import PointFile, check_split
from congruo.readers.memory.sources import PointsLike, as_source
from congruo.readers.renamed import Renamed
from congruo.scale import explained
from congruo.sources.source import Source


def compare(
    a: PointsLike,
    b: PointsLike,
    reflect: bool = False,
    algorithm: str = "auto",
    *,
    tolerance: SupportsFloat | str | None = None,
    scale: bool = False,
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

    With `scale`, b may have another size, which the motion's `scale` gives. The sets are held in
    memory, and the tolerance is in b's unit.
    """
    options = objects.options(
        tolerance, algorithm=algorithm, reflect=reflect, scale=scale, delta=delta
    )
    has_file = any(isinstance(each, PointFile) for each in (a, b))
    if options.tolerance is not None and not has_file:
        # Importing NumPy and SciPy takes longer than most exact comparisons.
        from congruo.tolerance import direct

        verdict = direct.compare(a, b, options)
        if verdict.congruent is False and not scale and all(map(_is_worth_measuring, (a, b))):
            return explained(verdict, *_pair(a, b, seed, options))
        return verdict
    set_a, set_b = _pair(a, b, seed, options)
    verdict = objects.compare(set_a, set_b, options)
    is_measured = all(s.kept is not None or isinstance(s.source, PointFile) for s in (set_a, set_b))
    return explained(verdict, set_a, set_b) if is_measured and not scale else verdict


def _pair(a: PointsLike, b: PointsLike, seed: str, options: Options) -> list[driver.LocalSet]:
    return objects.one_set_each([as_source(a, "a"), as_source(b, "b")], base_field(seed), options)


def _is_worth_measuring(points: PointsLike) -> bool:
    """Measuring a large array's size would cost more than the "no" itself."""
    return isinstance(points, Sized) and len(points) <= limits.KEPT_POINTS


def diff(
    a: PointsLike,
    b: PointsLike,
    reflect: bool = False,
    *,
    tolerance: SupportsFloat | str | None = None,
    key: str | int | None = None,
    limit: int | None = None,
) -> Difference:
    """What was added, removed and changed from a to b, under the motion that keeps the most points.

    `key` is a column of two files or data frames that names their rows. Rows are then paired by
    name, which also tells what moved, and every other column is compared. `limit` cuts each list.
    Both sets are held in memory. Raises `Error`.
    """
    from congruo.partial import direct

    options = objects.options(tolerance, reflect=reflect)
    limit = bounds.read_limit(limit, bounds.MOST_CHANGES) or bounds.DEFAULT_CHANGES
    sources = direct.with_key(as_source(a, "a"), key), direct.with_key(as_source(b, "b"), key)
    return direct.diff(sources, direct.loaded(*sources, options), reflect, key, limit)


def find(
    pattern: PointsLike,
    whole: PointsLike,
    reflect: bool = False,
    *,
    tolerance: SupportsFloat | str | None = None,
    clearance: SupportsFloat | str | None = None,
    limit: int | None = None,
) -> Occurrences:
    """Every rigid copy of the pattern among the points of the whole, each with a proved motion.

    `finished` says that there is no other. With a `clearance`, no other point of the whole may lie
    within that distance of an occurrence's points. Both sets are held in memory. Raises `Error`.
    """
    from congruo.partial import direct
    from congruo.partial.find import find as occurrences

    options = objects.options(tolerance, reflect=reflect)
    apart, limit = (
        bounds.read_clearance(clearance),
        bounds.read_limit(limit, bounds.MOST_OCCURRENCES),
    )
    sets = direct.loaded(as_source(pattern, "pattern"), as_source(whole, "whole"), options)
    return occurrences(*sets, reflect, apart, limit)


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
    check_split([points])
    return driver.run(signing(point_set, options))


def classes(
    sets: Mapping[Any, PointsLike] | Source | Iterable[Source],
    reflect: bool = False,
    algorithm: str = "auto",
    *,
    tolerance: SupportsFloat | str | None = None,
    scale: bool = False,
    delta: float = DEFAULT_DELTA,
    seed: str = DEFAULT_SEED,
) -> list[ShapeClass]:
    """Sorts sets into classes of rigid copies, in the order of their first sets. Raises `Error`.

    `sets` maps names to sets, or is what `read` gives for a file of many sets, or several of those.
    A single file is split into its parts.
    Each class has the names of its `sets`, and the `motions` that take the first onto each.
    With `scale`, a class holds copies of any size.
    """
    options = objects.options(
        tolerance, algorithm=algorithm, reflect=reflect, scale=scale, delta=delta
    )
    sources, keys = _named(sets)
    with objects.collecting_seldom():
        every = objects.sets(objects.in_parts(sources), base_field(seed), options)
        found = objects.classes(every, options)
    for each in found:
        each.sets[:] = [keys.get(name, name) for name in each.sets]
    return found


def search(
    query: PointsLike,
    sets: Mapping[Any, PointsLike] | Source | Iterable[Source],
    reflect: bool = False,
    *,
    tolerance: SupportsFloat | str | None = None,
    scale: bool = False,
    limit: int | None = None,
) -> Hits:
    """Every set that `compare` finds to be a copy of the query, the nearest first. Raises `Error`.

    `sets` is as for `classes`, and every file is split into its parts. Each hit has the name of
    its `set`, the `motion` that takes the query onto it, and the `residual` of that. The list's
    `undecided` names the sets that were neither shown to fit nor ruled out.
    """
    options = objects.options(tolerance, reflect=reflect, scale=scale)
    sources, keys = _named(sets)
    library = [part for each in sources for part in objects.in_parts([each])]
    with objects.collecting_seldom():
        field = base_field(DEFAULT_SEED)
        own, every = objects.query_and_sets(as_source(query, "query"), library, field, options)
        hits = objects.search(own, every, options, limit)
    hits[:] = (replace(each, set=keys.get(each.set, each.set)) for each in hits)
    hits.undecided = [keys.get(name, name) for name in hits.undecided]
    return hits


def symmetry(points: PointsLike, *, tolerance: SupportsFloat | str | None = None) -> Symmetry:
    """The set's point group, with the motions that take the set onto itself. Raises `Error`.

    With a `tolerance`, each motion may leave a point that far from its partner, and the answer is
    the largest group among such motions. The set is held in memory.
    """
    options = objects.options(tolerance)
    sources = [as_source(points, "points")]
    (point_set,) = objects.one_set_each(sources, base_field(DEFAULT_SEED), options)
    return objects.symmetry(point_set, options)


def _named(
    sets: Mapping[Any, PointsLike] | Source | Iterable[Source],
) -> tuple[list[Source], dict[str, Any]]:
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
