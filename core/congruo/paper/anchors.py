"""The motion between two sets, from their `reference-points` signatures alone."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from congruo.errors import invalid
from congruo.motion import Motion
from congruo.outcomes import Signature

Pair: TypeAlias = tuple[tuple[Fraction, ...], tuple[Fraction, ...]]


@dataclass(frozen=True, kw_only=True)
class AnchoredSignature(Signature):
    anchors: Pair | None
    """The two points of the set that gave its signature: the same twice for a set on one spot,
    and None for an empty set."""
    mirror_anchors: Pair | None
    """The two that gave its mirror signature."""


def motion_between(a: Signature, b: Signature, reflect: bool = False) -> Motion | None:
    """The motion that takes a's set onto b's, or None if the signatures show that there is none.

    With `reflect`, a mirror image counts too, and a proper motion is preferred. The motion is
    exactly rigid, and is right unless the signatures collide. Raises `Error` unless both were made
    by `reference-points` with one seed and delta.
    """
    if not isinstance(a, AnchoredSignature) or not isinstance(b, AnchoredSignature):
        raise invalid("only signatures made by reference-points have anchors")
    if a.signature.split("-")[:2] != b.signature.split("-")[:2]:
        raise invalid("these signatures were made with different seeds or deltas")
    reflected = a.signature != b.signature
    if reflected and not (reflect and a.mirror_signature == b.signature):
        return None
    source = a.mirror_anchors if reflected else a.anchors
    if source is None or b.anchors is None:
        return Motion.identity(2)

    (x, y), (u, v) = _step(source), _step(b.anchors)
    y = -y if reflected else y
    c, s = Fraction(1), Fraction(0)
    if square := x * x + y * y:
        c, s = (u * x + v * y) / square, (v * x - u * y) / square
    matrix = ((c, s), (s, -c)) if reflected else ((c, -s), (s, c))
    (from_x, from_y), onto = source[0], b.anchors[0]
    shift = tuple(t - m * from_x - n * from_y for (m, n), t in zip(matrix, onto, strict=True))
    return Motion(matrix, shift, reflected)


def _step(pair: Pair) -> tuple[Fraction, Fraction]:
    first, second = pair
    return second[0] - first[0], second[1] - first[1]
