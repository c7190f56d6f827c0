"""Finds a set's frames: from its moments if they give one, and otherwise from its lowest shells.

Every choice is made mod p, yet congruent sets choose alike. If either has a frame that spans a
plane, the motion between them is one frame times the other's inverse. So it has an image mod p,
which carries each choice across. If both lie on lines mod p that are not isotropic, or on spots,
their dot products say everything about them, and motions keep those.

That leaves sets that meet an isotropic vector on the way. Nothing follows from a difference there,
since a rational rotation in 3D can have p in its denominator. They get no frames in this field.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from congruo.algebra.field import Field
from congruo.auto.space.frame import Frame
from congruo.auto.space.moments import Moments
from congruo.auto.space.ranks import QuarticMoments
from congruo.auto.space.shells import lowest_shell
from congruo.auto.space.vectors import ZERO, Vector, cross, dot, transformed
from congruo.protocol import interrupt
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet

T = TypeVar("T")
View: TypeAlias = list[Vector]


@dataclass(frozen=True, slots=True)
class Hand:
    """The frames of a set, or of its mirror image."""

    frames: list[Frame]
    view: View
    """The coordinates of the points that they were chosen from, which are equal in all of them."""


@dataclass(frozen=True, slots=True)
class Framing:
    own: Hand
    mirrored: Hand
    from_moments: bool = False


def framing(point_set: SketchedSet, field: Field, moments: Moments) -> Algorithm[Framing | None]:
    """Takes no pass if the moments give a frame. Else up to three, plus any for a full table."""
    prime = field.prime
    if (frame := Frame(moments.a, moments.b)).spans_a_plane(prime):
        hand = Hand([frame], [frame.products(prime)])
        return Framing(hand, hand, from_moments=True)

    quartic = QuarticMoments(field, moments.centroid)
    yield [Reading(point_set, quartic)]
    ranks = quartic.ranks()
    if dot(moments.a, moments.a, prime):
        firsts = [moments.a]
    elif not (firsts := (yield from lowest_shell(point_set, ranks, None))):
        return _best([Frame(ZERO, ZERO)], [], prime)

    axis = firsts[0]
    if any(cross(u, axis, prime) != ZERO for u in firsts):
        return _among(firsts, firsts, prime)
    if not dot(axis, axis, prime):
        return None
    if seconds := (yield from lowest_shell(point_set, ranks, axis)):
        return _among(firsts, seconds, prime)
    return _best([Frame(a, ZERO) for a in firsts], firsts, prime)


def _among(firsts: list[Vector], seconds: list[Vector], prime: int) -> Framing | None:
    """Narrows a, then b, then both, so that the work is about the square of a shell's size."""
    leaders, _ = _least(firsts, lambda a: [tuple(sorted(dot(a, u, prime) for u in seconds))])
    pairs = (Frame(a, b) for a in leaders for b in seconds)
    spanning = (frame for frame in pairs if frame.spans_a_plane(prime))
    frames, _ = _least(spanning, lambda frame: [frame.products(prime)])
    return _best(frames, list({*firsts, *seconds}), prime) if frames else None


def _best(frames: list[Frame], points: list[Vector], prime: int) -> Framing:
    """Keeps the frames in which the points' coordinates are least: one for each symmetry."""

    def hand(mirrored: bool) -> Hand:
        def view(frame: Frame) -> View:
            axes = frame.axes(mirrored, prime)
            return [frame.products(prime), *sorted(transformed(axes, u, prime) for u in points)]

        return Hand(*_least(frames, view))

    return Framing(own=hand(False), mirrored=hand(True))


def _least(choices: Iterable[T], view: Callable[[T], View]) -> tuple[list[T], View]:
    best: list[T] = []
    lowest: View = []
    for choice in choices:
        interrupt.check()
        seen = view(choice)
        if not best or seen < lowest:
            best, lowest = [choice], seen
        elif seen == lowest:
            best.append(choice)
    return best, lowest
