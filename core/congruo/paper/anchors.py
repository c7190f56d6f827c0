"""The motion between two sets, from their `reference-points` signatures alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol, TypeAlias

from congruo.algebra.motion import Motion
from congruo.errors import invalid
from congruo.points.numbers import Number
from congruo.protocol.outcomes import Signature

METHOD = "ref1"

Pair: TypeAlias = tuple[tuple[Fraction, ...], tuple[Fraction, ...]]


@dataclass(frozen=True, kw_only=True)
class AnchoredSignature(Signature):
    anchors: Pair | None
    """The two points of the set that gave its signature: the same twice for a set on one spot,
    and None for an empty set."""
    mirror_anchors: Pair | None
    """The two that gave its mirror signature."""


class Signed(Protocol):
    """An `AnchoredSignature`, or the service's record of one."""

    @property
    def count(self) -> int: ...
    @property
    def signature(self) -> str: ...
    @property
    def mirror_signature(self) -> str: ...
    @property
    def anchors(self) -> Sequence[Sequence[Number]] | None: ...
    @property
    def mirror_anchors(self) -> Sequence[Sequence[Number]] | None: ...


def motion_between(a: Signed, b: Signed, reflect: bool = False) -> Motion | None:
    """The motion that takes a's set onto b's, or None if the signatures show that there is none.

    With `reflect`, a mirror image counts too, and a proper motion is preferred. The motion is
    exactly rigid, and is right unless the signatures collide. Raises `Error` unless both were made
    by `reference-points` with one seed and delta.
    """
    if not (a.signature.startswith(METHOD) and b.signature.startswith(METHOD)):
        raise invalid("only signatures made by reference-points have anchors")
    if a.signature.split("-")[:2] != b.signature.split("-")[:2]:
        raise invalid("these signatures were made with different seeds or deltas")
    reflected = a.signature != b.signature
    if reflected and not (reflect and a.mirror_signature == b.signature):
        return None
    source = a.mirror_anchors if reflected else a.anchors
    if a.count == 0:
        return Motion.identity(2)
    if source is None or b.anchors is None:
        raise invalid("a signature has lost its anchors")

    (x, y), (u, v) = _step(source), _step(b.anchors)
    y = -y if reflected else y
    c, s = Fraction(1), Fraction(0)
    if square := x * x + y * y:
        c, s = (u * x + v * y) / square, (v * x - u * y) / square
    matrix = ((c, s), (s, -c)) if reflected else ((c, -s), (s, c))
    (from_x, from_y), onto = source[0], b.anchors[0]
    shift = tuple(t - m * from_x - n * from_y for (m, n), t in zip(matrix, onto, strict=True))
    return Motion(matrix, shift, reflected)


def _step(pair: Sequence[Sequence[Number]]) -> tuple[Fraction, Fraction]:
    first, second = pair
    return Fraction(second[0] - first[0]), Fraction(second[1] - first[1])
