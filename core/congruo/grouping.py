"""Sorts sets into classes of congruent ones."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from congruo import driver
from congruo.algorithms import Options, comparison, signing
from congruo.auto.certify import motion_between
from congruo.driver import LocalSet
from congruo.motion import Motion
from congruo.outcomes import Signature


@dataclass(frozen=True, slots=True)
class ShapeClass:
    signature: str
    """The first set's."""
    sets: list[str]
    motions: list[Motion]
    """Each takes the first set onto the set at its own index."""


def sign_all(sets: Sequence[LocalSet], options: Options) -> list[Signature]:
    return [task.outcome() for task in driver.run_all(signing(each, options) for each in sets)]


def classes(sets: Sequence[LocalSet], options: Options) -> list[ShapeClass]:
    """The classes, in the order of their first sets. Every motion is certified."""
    alike: dict[str, list[tuple[LocalSet, Signature]]] = defaultdict(list)
    for each, signed in zip(sets, sign_all(sets, options), strict=True):
        mirror = signed.mirror_signature if options.reflect else signed.signature
        alike[min(signed.signature, mirror)].append((each, signed))
    return [found for members in alike.values() for found in _confirmed(members, options.reflect)]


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
