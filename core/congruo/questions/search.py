"""Which of many sets are copies of one?"""

from dataclasses import replace
from typing import SupportsFloat

from congruo import objects
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.protocol.outcomes import Hits
from congruo.questions.asking import Sets, named
from congruo.readers.memory.sources import PointsLike, as_source

job = None
"""The service searches its own classes, in `congruo_service.search`."""


def search(
    query: PointsLike,
    sets: Sets,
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
    sources, keys = named(sets)
    library = [part for each in sources for part in objects.in_parts([each])]
    with objects.collecting_seldom():
        field = base_field(DEFAULT_SEED)
        own, every = objects.query_and_sets(as_source(query, "query"), library, field, options)
        hits = objects.search(own, every, options, limit)
    hits[:] = (replace(each, set=keys.get(each.set, each.set)) for each in hits)
    hits.undecided = [keys.get(name, name) for name in hits.undecided]
    return hits
