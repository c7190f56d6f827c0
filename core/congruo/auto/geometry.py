"""What the default method needs from each dimension."""

from dataclasses import dataclass
from typing import Protocol, TypeAlias

from congruo.algebra.motion import Matrix, ModularMotion
from congruo.protocol.outcomes import Pose
from congruo.protocol.passes import Algorithm
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.sums import Sums


@dataclass(frozen=True, slots=True)
class Refuted:
    """A difference mod p, which proves a difference between the sets themselves."""

    reason: str
    mirror_might_fit: bool = False

    @classmethod
    def by_moment(cls, degree: int) -> "Refuted":
        return cls(f"they spread differently about their centroids (moments of degree {degree})")

    @classmethod
    def by_alignment(cls, mirror_might_fit: bool, what: str = "moments") -> "Refuted":
        hint = "; a reflection does, so try again with reflect" if mirror_might_fit else ""
        return cls(f"no rotation aligns their {what}{hint}", mirror_might_fit)


Candidates: TypeAlias = list[ModularMotion] | Refuted | None
"""A list that includes every true motion, or a certain "no", or None for "try a longer prime"."""


@dataclass(frozen=True, slots=True)
class Placement:
    """What a signature is made from: the least fingerprints of a set and of its mirror image."""

    own: tuple[int, ...]
    mirrored: tuple[int, ...]
    symmetry_order: int
    pose: Pose


class Geometry(Protocol):
    def candidates(
        self, a: SketchedSet, b: SketchedSet, sums_a: Sums, sums_b: Sums, reflect: bool
    ) -> Algorithm[Candidates]:
        """The motions that could take a onto b, mod the sums' prime. The counts must be equal."""

    def placement(self, point_set: SketchedSet) -> Algorithm[Placement]:
        """The set's placement, in the base field. The set must not be empty."""

    def between(self, a: Pose, b: Pose, reflected: bool, prime: int) -> ModularMotion:
        """The motion between two sets of one class, or of mirror classes if `reflected`."""

    def lift_matrix(self, motion: ModularMotion) -> Matrix | None:
        """A small orthogonal matrix of rationals with this image mod p, if one is found."""
