"""What the algorithms return."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from congruo.algebra.motion import Motion, Residues
from congruo.sketch.heights import Heights

_ALIKE = 0.75


@dataclass(frozen=True, kw_only=True)
class Outcome:
    algorithm: str = "auto"
    passes: int = 1
    """How many passes the algorithm made. The live sketch counts as the first."""
    replays: int = 0
    """The passes after the first that read the log, file or iterable again."""
    peak_state_bits: int | None = None
    """The most state that one of the paper's algorithms had at once. None for the others."""

    @property
    def is_yes(self) -> bool | None:
        """It decides a command's exit status. None is "undecided"."""
        return True

    def counted(self, passes: int, replays: int) -> Self:
        return replace(self, passes=passes, replays=replays)


@dataclass(frozen=True, kw_only=True)
class Verdict(Outcome):
    congruent: bool | None
    """None is "undecided", which only a tolerance can give."""
    reason: str
    motion: Motion | None = None
    """Takes a onto b. None after a "no"."""
    error_bound: float = 0.0
    """A bound on the chance that this verdict is wrong, whatever the input."""
    residual: float | None = None
    """After a "yes" under a tolerance, the largest distance between matched points."""
    matching: tuple[int | None, ...] | None = field(default=None, repr=False)
    """After such a "yes" from `compare`, point i of a goes to point `matching[i]` of b.

    It is None for a vertex that was left out, since it lies on a straight edge.
    """
    tolerance: float | None = None
    """The one that was applied, where that may have been a file's own precision."""
    try_reflect: bool = field(default=False, repr=False, compare=False)
    """After a "no", whether a mirror image might fit, which `reflect` would settle."""
    try_diff: bool | None = field(default=None, repr=False, compare=False)
    """True after a "no" between sets of about one size, where `diff` may tell more.

    False if it cannot, since only outlines or faces differ.
    """

    @property
    def is_yes(self) -> bool | None:
        return self.congruent

    def between(self, count_a: int, count_b: int) -> Self:
        """Sets `try_diff` after a plain "no", if the sets' counts are about equal."""
        is_alike = min(count_a, count_b) >= _ALIKE * max(count_a, count_b) > 0
        is_plain_no = self.congruent is False and not self.try_reflect and self.try_diff is None
        return replace(self, try_diff=True) if is_plain_no and is_alike else self

    def __bool__(self) -> bool:
        return bool(self.congruent)


@dataclass(frozen=True, slots=True)
class ShapeClass:
    signature: str
    """The signature of the first set."""
    sets: list[str]
    motions: list[Motion]
    """`motions[i]` takes the first set onto `sets[i]`."""
    residuals: list[float] | None = None
    """Under a tolerance, the largest distance between matched points for each motion."""
    tolerance: float | None = None
    """The largest that was applied to any of the sets."""


@dataclass(frozen=True, slots=True)
class Hit:
    """A set that a search found."""

    set: str
    motion: Motion
    """Takes the query onto the set."""
    residual: float
    """The largest distance between matched points, for the nearest motion that was found."""


class Hits(list[Hit]):
    """The nearest first."""

    def __init__(self, hits: Sequence[Hit] = (), limit: int | None = None) -> None:
        super().__init__(sorted(hits, key=lambda hit: hit.residual)[:limit])
        self.total = len(hits)
        """How many there were before the limit."""
        self.undecided: list[str] = []
        """The sets that were neither shown to fit nor ruled out."""
        self.tolerances: set[float] = set()
        """Those above 0 that were applied, which may have been files' own precisions."""


@dataclass(frozen=True, kw_only=True)
class Symmetry(Outcome):
    """A set's point group."""

    group: str
    """Schoenflies' symbol in 3D, and Cn or Dn in 2D."""
    order: int
    """How many motions the group has, reflections included; 0 when infinitely many."""
    rotations: int
    """How many of them do not reflect; 0 when infinitely many."""
    motions: list[Motion] = field(repr=False)
    """The rotations from the smallest turn up, and then the others. Of a line or a spot, a few."""
    residual: float
    """No motion of the group leaves a point farther than this from its partner."""
    best: bool = True
    """Whether it is proved that no more motions within the tolerance make a larger group."""
    tolerance: float | None = None
    """The one that was applied, where that may have been a file's own precision."""


@dataclass(frozen=True, slots=True)
class Pose:
    """A set's position and orientation, mod p. Two poses in one class give the sets' motion."""

    centroid: Residues
    frame: Residues
    mirror_frame: Residues
    heights: Heights


@dataclass(frozen=True, kw_only=True)
class Signature(Outcome):
    """Congruent sets have equal `signature`s. Other sets do not, unless they were made to."""

    signature: str
    mirror_signature: str
    count: int
    dimension: int | None
    """None for an empty set, which has no pose either."""
    symmetry_order: int
    """How many rotations take the set onto itself; 0 when infinitely many do."""
    pose: Pose | None
