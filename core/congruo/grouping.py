"""Sorts sets into classes of congruent ones."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

from congruo.algebra.motion import Motion
from congruo.algorithms import Options, comparison, signing
from congruo.auto.certify import motion_between
from congruo.auto.held import Placements
from congruo.points import limits
from congruo.protocol import driver
from congruo.protocol.driver import HeldSet, LocalSet
from congruo.protocol.outcomes import ShapeClass, Signature
from congruo.protocol.signature import mirror_of


def sign_all(sets: Sequence[LocalSet], options: Options) -> list[Signature]:
    # A set with more points than a sketch keeps is read again, and its result counts that replay.
    held = _placed(sets, options, limits.KEPT_POINTS)
    found = [held and held.signature(index) for index in range(len(sets))]
    rest = iter(_signed([each for each, it in zip(sets, found, strict=True) if not it], options))
    return [it or next(rest) for it in found]


def classes(sets: Sequence[LocalSet], options: Options) -> list[ShapeClass]:
    """The classes, in the order of their first sets. Every motion is certified."""
    held = _placed(sets, options)
    texts = held.texts if held else [None] * len(sets)
    rest = [index for index, text in enumerate(texts) if text is None]
    signed = dict(zip(rest, _signed([sets[index] for index in rest], options), strict=True))
    alike: dict[str, list[int]] = defaultdict(list)
    for index, known in enumerate(texts):
        if known is None:
            text, mirror = signed[index].signature, signed[index].mirror_signature
        else:
            text, mirror = known, mirror_of(known)
        alike[min(text, mirror) if options.reflect else text].append(index)

    found: list[ShapeClass] = []
    for indexes in alike.values():
        if held and (whole := _confirmed_in_kernel(sets, indexes, held)):
            found.append(whole)
        else:
            members = [(sets[i], (held and held.signature(i)) or signed[i]) for i in indexes]
            found += _confirmed(members, options.reflect)
    return found


def _signed(sets: Sequence[LocalSet], options: Options) -> list[Signature]:
    return [task.outcome() for task in driver.run_all(signing(each, options) for each in sets)]


def _placed(sets: Sequence[LocalSet], options: Options, most: float = inf) -> Placements | None:
    """Signs in the kernel the sets that it can take, of at most `most` points. None if none are."""
    if options.algorithm != "auto" or len({each.field for each in sets}) != 1:
        return None
    blocks = [it.block if isinstance(it, HeldSet) and it.size <= most else None for it in sets]
    return Placements(sets[0].field, blocks) if any(blocks) else None


def _confirmed_in_kernel(
    sets: Sequence[LocalSet], indexes: list[int], held: Placements
) -> ShapeClass | None:
    first = indexes[0]
    if (text := held.texts[first]) is None:
        return None
    found = ShapeClass(text, [sets[first].name], [Motion.identity(sets[first].dimension)])
    for index in indexes[1:]:
        if (motion := held.motion(first, index)) is None:
            return None
        found.sets.append(sets[index].name)
        found.motions.append(motion)
    return found


def _confirmed(members: list[tuple[LocalSet, Signature]], reflect: bool) -> Iterator[ShapeClass]:
    """Equal signatures are not a proof, so a set for which no motion holds gets its own class."""
    while members:
        (first, signed), *others = members
        motions = [_from_poses(first, signed, theirs) for _, theirs in others]
        unsure = [index for index, motion in enumerate(motions) if motion is None]
        tasks = driver.run_all(
            comparison(first, others[index][0], Options(reflect=reflect)) for index in unsure
        )
        for index, task in zip(unsure, tasks, strict=True):
            motions[index] = task.outcome().motion
        found = ShapeClass(signed.signature, [first.name], [Motion.identity(first.dimension or 2)])
        members = []
        for member, motion in zip(others, motions, strict=True):
            if motion is None:
                members.append(member)
            else:
                found.sets.append(member[0].name)
                found.motions.append(motion)
        yield found


def _from_poses(first: LocalSet, a: Signature, b: Signature) -> Motion | None:
    if a.pose is None or b.pose is None:
        return None
    return motion_between(a.pose, b.pose, a.signature != b.signature, first.field)
