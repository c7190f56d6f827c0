"""Sorts many sets into classes. It is not in the registry, since the service does this unasked."""

from typing import SupportsFloat

from congruo import objects
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.algorithms import DEFAULT_DELTA
from congruo.protocol.outcomes import ShapeClass
from congruo.questions.asking import Sets, named


def classes(
    sets: Sets,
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
    sources, keys = named(sets)
    with objects.collecting_seldom():
        every = objects.sets(objects.in_parts(sources), base_field(seed), options)
        found = objects.classes(every, options)
    for each in found:
        each.sets[:] = [keys.get(name, name) for name in each.sets]
    return found
