"""The requests and results of `diff` and `find`, which the commands' `--json` also prints."""

import sys
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from congruo.partial import bounds
from congruo_schemas.base import ExactNumber, Sparse
from congruo_schemas.geometry import Coordinate
from congruo_schemas.requests import PLAIN, GivenSet, Reflect, Request, Tolerance
from congruo_schemas.results import Answer, AnyMotion

_Limit = Annotated[int, Field(ge=1, le=bounds.MOST_IN_A_RESULT), PLAIN]
_ORDER = "Points count from 0. A stored set has no order, so go by their coordinates."


def _unless_too_large(number: Any) -> Any:
    is_number = isinstance(number, int | float | Fraction)
    return None if is_number and abs(number) > sys.float_info.max else number


_Length = Annotated[float | None, BeforeValidator(_unless_too_large)]


class DiffRequest(Request):
    """What was added, removed and changed from set A to set B?"""

    type: Literal["diff"]
    a: GivenSet
    b: GivenSet
    reflect: Reflect = False
    tolerance: Tolerance = None
    limit: _Limit = Field(bounds.CHANGES_IN_A_RESULT, description="The most changes of each kind.")


class FindRequest(Request):
    """Where does the pattern occur in the set?"""

    type: Literal["find"]
    pattern: GivenSet
    set: GivenSet
    reflect: Reflect = False
    tolerance: Tolerance = None
    clearance: ExactNumber | None = Field(
        None, description="No other point may lie within this distance of an occurrence's points."
    )
    limit: _Limit | None = Field(None, description="Stop after so many occurrences.")


class ChangeRecord(Sparse):
    omitted_when_null = ("a", "b", "name", "label", "by", "distance", "columns")

    a: int | None = Field(None, description=f"Its number in a, unless it was added. {_ORDER}")
    b: int | None = Field(None, description="Its number in b, unless it was removed.")
    name: str | None = Field(None, description="Its cell in the key's column.")
    by: tuple[_Length, ...] | None = Field(
        None, description="How it moved, along b's axes. A null is a number too large for a float."
    )
    distance: _Length = Field(None, description="The length of `by`.")
    columns: dict[str, tuple[str | None, str | None]] | None = Field(
        None, description="The old and the new value of each column that changed, or of `label`."
    )
    point: tuple[Coordinate, ...] = Field(description="In b, or if it was removed, in a.")
    label: str | None = None


class DiffResult(Answer):
    """What differs, under the motion that keeps the most points."""

    type: Literal["diff"] = "diff"
    a: str
    b: str
    motion: AnyMotion
    kept: int = Field(description="How many points of a are in none of the lists.")
    best: bool = Field(description="Whether it is proved that no motion keeps more.")
    reason: str
    residual: float | None = Field(description="The largest distance between points in place.")
    moved: list[ChangeRecord] = Field(description="Only a key, in files, tells what moved.")
    changed: list[ChangeRecord]
    removed: list[ChangeRecord]
    added: list[ChangeRecord]
    counts: dict[str, int] = Field(description="The length of each list, before `limit` cut it.")

    @property
    def is_yes(self) -> bool:
        return not any(self.counts.values())


class OccurrenceRecord(Sparse):
    """What `congruo find --json` prints on each line."""

    omitted_when_null = ("points",)

    matching: tuple[int, ...] = Field(
        description=f"Point i of the pattern goes to point matching[i] of the set. {_ORDER}"
    )
    motion: AnyMotion
    residual: float | None = Field(description="The largest distance between matched points.")
    points: tuple[tuple[Coordinate, ...], ...] | None = Field(
        None, description="Those points of the set, in a result of the service."
    )


class FindResult(Answer):
    """The occurrences of the pattern in the set."""

    type: Literal["find"] = "find"
    pattern: str
    set: str
    occurrences: list[OccurrenceRecord]
    finished: bool = Field(description="Whether it is proved that there are no others.")
    limited: bool = Field(description="Whether there are more than the request's `limit`.")
    reason: str

    @property
    def is_yes(self) -> bool | None:
        return bool(self.occurrences) if self.finished or self.limited else None
