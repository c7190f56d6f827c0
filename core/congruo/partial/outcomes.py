"""What `find` and `diff` return. Points are numbered from 0, as they are read."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TypeAlias

from congruo.algebra.motion import Motion
from congruo.protocol.outcomes import Outcome

Coordinates: TypeAlias = tuple[Fraction, ...]

KINDS = ("moved", "changed", "removed", "added")


@dataclass(frozen=True, slots=True)
class Occurrence:
    matching: tuple[int, ...]
    """Point i of the pattern goes to point `matching[i]` of the whole."""
    motion: Motion
    """Takes the pattern onto those points."""
    residual: float
    """The largest distance between matched points, which was checked to be within the tolerance."""
    points: tuple[Coordinates, ...] | None = field(default=None, repr=False)
    """Those points of the whole. Only the service gives them, since its sets have no order."""


@dataclass(frozen=True, kw_only=True)
class Occurrences(Outcome):
    """The occurrences of a pattern. It can be used as a list of them."""

    algorithm: str = "partial"
    occurrences: tuple[Occurrence, ...]
    finished: bool
    """Whether it is proved that there are no others."""
    limited: bool = False
    """Whether it stopped at a `limit` that the caller gave, and there are more."""
    tolerance: float = 0.0
    """The one that was applied."""
    reason: str

    @property
    def is_yes(self) -> bool | None:
        """None if the search ended before it had done what was asked."""
        return bool(self.occurrences) if self.finished or self.limited else None

    def __len__(self) -> int:
        return len(self.occurrences)

    def __iter__(self) -> Iterator[Occurrence]:
        return iter(self.occurrences)

    def __getitem__(self, index: int) -> Occurrence:
        return self.occurrences[index]


@dataclass(frozen=True, slots=True, kw_only=True)
class Change:
    a: int | None = None
    """The point's number in a. None if it was added."""
    b: int | None = None
    """Its number in b. None if it was removed."""
    name: str | None = None
    """Its cell in the key's column."""
    point: Coordinates
    """Where it is in b, or if it was removed, where it was in a."""
    label: str | None = None
    by: Coordinates | None = None
    """For a point that moved: from where the motion takes it, to where it is in b."""
    columns: Mapping[str, tuple[str | None, str | None]] | None = None
    """For a point that changed: the old and the new value of each column, or of "label"."""

    @property
    def distance(self) -> float | None:
        """The length of `by`. It is infinite if no float can hold it."""
        try:
            return None if self.by is None else math.hypot(*self.by)
        except OverflowError:
            return math.inf


@dataclass(frozen=True, kw_only=True)
class Difference(Outcome):
    """What differs between two sets. It is true if anything does."""

    algorithm: str = "partial"
    motion: Motion
    """Takes a onto b, as far as they are alike."""
    kept: int
    """How many points of a are in none of the lists."""
    best: bool
    """Whether it is proved that no motion keeps more. With a key: leaves more rows in place."""
    residual: float
    """The largest distance between the points that the motion was fitted to."""
    tolerance: float
    """The one that was applied."""
    reason: str
    moved: tuple[Change, ...] = ()
    changed: tuple[Change, ...] = ()
    removed: tuple[Change, ...] = ()
    added: tuple[Change, ...] = ()
    counts: Mapping[str, int] = field(default_factory=dict)
    """The full length of each of the four lists, which a limit may have cut."""

    @property
    def is_yes(self) -> bool:
        """Whether the sets are the same."""
        return not self

    def __bool__(self) -> bool:
        return any(self.counts.values())

    def cut(self, limit: int) -> "Difference":
        return replace(self, **{kind: getattr(self, kind)[:limit] for kind in KINDS})
