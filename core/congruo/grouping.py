"""Sorts sets into classes of congruent ones."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from math import inf

from congruo.algebra.field import Field
from congruo.algebra.motion import Motion
from congruo.algorithms import Options, signing
from congruo.auto.compare import compare_signed
from congruo.auto.placements import Placements
from congruo.points import limits
from congruo.protocol import driver
from congruo.protocol.driver import HeldSet, LocalSet
from congruo.protocol.outcomes import ShapeClass, Signature
from congruo.protocol.signature import mirror_of


def sign_all(sets: Sequence[LocalSet], options: Options) -> list[Signature]:
    # A set with more points than a sketch keeps is read again, and its result counts that replay.
    placed = _placed(sets, options, limits.KEPT_POINTS)
    found = [placed and placed.signature(index) for index in range(len(sets))]
    rest = iter(_signed([each for each, it in zip(sets, found, strict=True) if not it], options))
    return [it or next(rest) for it in found]


def classes(sets: Sequence[LocalSet], options: Options) -> list[ShapeClass]:
    """The classes, in the order of their first sets. Every motion is confirmed and certified."""
    return list(by_first_set(sets, options).values())


def by_first_set(sets: Sequence[LocalSet], options: Options) -> dict[LocalSet, ShapeClass]:
    """The same classes, keyed by their first sets, since two sets may have one name."""
    if not sets:
        return {}
    placed = _placed(sets, options)
    texts = placed.texts if placed else [None] * len(sets)
    rest = [index for index, text in enumerate(texts) if text is None]
    signed = dict(zip(rest, _signed([sets[index] for index in rest], options), strict=True))
    alike: dict[str, list[int]] = defaultdict(list)
    for index, known in enumerate(texts):
        if known is None:
            text, mirror = signed[index].signature, signed[index].mirror_signature
        else:
            text, mirror = known, mirror_of(known)
        alike[min(text, mirror) if options.reflect else text].append(index)

    fresh = sets[0].field.fresh()
    found: dict[int, ShapeClass] = {}
    left: list[list[int]] = []
    for indexes in alike.values():
        if placed and (whole := _confirmed_in_kernel(sets, indexes, placed, fresh)):
            found[indexes[0]] = whole
        else:
            left.append(indexes)
    found |= _confirmed(
        sets, left, lambda i: (placed and placed.signature(i)) or signed[i], options, fresh
    )
    return {sets[first]: found[first] for first in sorted(found)}


def _signed(sets: Sequence[LocalSet], options: Options) -> list[Signature]:
    return [task.outcome() for task in driver.run_all(signing(each, options) for each in sets)]


def _placed(sets: Sequence[LocalSet], options: Options, most: float = inf) -> Placements | None:
    """Signs in the kernel the sets that it can take, of at most `most` points. None if none are."""
    if options.algorithm != "auto" or len({each.field for each in sets}) != 1:
        return None
    blocks = [it.block if isinstance(it, HeldSet) and it.size <= most else None for it in sets]
    return Placements(sets[0].field, blocks) if any(blocks) else None


def _confirmed_in_kernel(
    sets: Sequence[LocalSet], indexes: list[int], placed: Placements, fresh: Field
) -> ShapeClass | None:
    first = indexes[0]
    if (text := placed.texts[first]) is None:
        return None
    found = ShapeClass(text, [sets[first].name], [Motion.identity(sets[first].dimension)])
    for index in indexes[1:]:
        if (motion := placed.motion(first, index, fresh)) is None:
            return None
        found.sets.append(sets[index].name)
        found.motions.append(motion)
    return found


def _confirmed(
    sets: Sequence[LocalSet],
    groups: list[list[int]],
    signature: Callable[[int], Signature],
    options: Options,
    fresh: Field,
) -> dict[int, ShapeClass]:
    """The classes, by their first sets. All groups share their passes.

    Equal signatures are not a proof, so sets that are no copies of their group's first form a new
    group.
    """
    signed = {index: signature(index) for group in groups for index in group}
    found: dict[int, ShapeClass] = {}
    while groups:
        for first, *_ in groups:
            unmoved = Motion.identity(sets[first].dimension or 2)
            found[first] = ShapeClass(signed[first].signature, [sets[first].name], [unmoved])
        pairs = [(first, other) for first, *others in groups for other in others]
        tasks = driver.run_all(
            compare_signed(sets[a], sets[b], signed[a], signed[b], options.reflect, fresh)
            for a, b in pairs
        )
        refused: dict[int, list[int]] = defaultdict(list)
        for (first, other), task in zip(pairs, tasks, strict=True):
            if motion := task.outcome().motion:
                found[first].sets.append(sets[other].name)
                found[first].motions.append(motion)
            else:
                refused[first].append(other)
        groups = list(refused.values())
    return found
