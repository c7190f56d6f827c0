"""An export: its manifest, and the lines of its file of sets.

Each `SavedSet` is followed by its net points, as values for the points topic. The parts of a near
class come just before some of its members, and again before any later ones.
"""

from collections import Counter

from pydantic import ConfigDict, Field

from congruo import Code
from congruo_schemas.base import Offsets, Outgoing
from congruo_schemas.results import Problem

FORMAT = 1
ROUTE = "/internal/export/"
"""Add `sets`, or `near` for their near classes too. The reply is a `Start`, and then the lines."""

EVENT_LINE, SET_LINE, CLASS_LINE = b'{"op"', b'{"set"', b'{"near_class"'
"""How each kind of line starts."""

_SHOWN_BY_POINTS = (Code.NEGATIVE_COUNT, Code.MIXED_DIMENSIONS, Code.UNKNOWN_SET)


class Start(Outgoing):
    at: Offsets
    listed_sets: int = Field(description="Some may turn out to be empty.")
    bridged_topics: list[str]


class SavedSet(Outgoing):
    set: str
    count: int = 0
    rejected_events: int = 0
    near_class: str | None = None
    error: Problem | None = None
    at: Offsets | None = Field(None, description="Only if it is later than the export's.")

    @property
    def is_whole(self) -> bool:
        """Whether its events make the same set again, with the same error if it has one."""
        return self.error is None or self.error.code in _SHOWN_BY_POINTS

    def to_bytes(self) -> bytes:
        return self.model_dump_json(exclude_defaults=True).encode()


class ClassPart(Outgoing):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    near_class: str
    founder: str
    part: int
    packed: bytes = Field(description="Of its representative: see `congruo.tolerance.shape`.")


class Totals(Outgoing):
    model_config = ConfigDict(frozen=False)

    sets: int = 0
    points: int = 0
    near_members: int = 0
    later_sets: int = Field(0, description="Those with an `at` of their own.")
    errors: Counter[str] = Field(Counter(), description="Sets, by the code of their error.")
    broken_sets: int = Field(0, description="Those of them that an import cannot make again.")

    def add(self, saved: SavedSet) -> None:
        self.sets += 1
        self.points += saved.count * saved.is_whole
        self.near_members += saved.near_class is not None
        self.later_sets += saved.at is not None
        self.broken_sets += not saved.is_whole
        if saved.error:
            self.errors[saved.error.code] += 1


class Manifest(Totals):
    """What an export contains. It is written last, so it shows that the export is whole."""

    format: int
    at: Offsets
    sha256: str = Field(description="Of the file of sets.")
    tolerance: str | None = Field(description="That of the near classes. Null without them.")
    reflect: bool
    bridged_topics: list[str]
