"""The points topic. The fold has a faster parser, and a test checks that the two agree."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from congruo.errors import Code, Error, invalid
from congruo.points import events, limits
from congruo_schemas.base import ExactNumber, Incoming

Coordinates: TypeAlias = Annotated[list[ExactNumber], Field(min_length=2, max_length=3)]
Label: TypeAlias = Annotated[
    str,
    PlainValidator(lambda value: events.bounded_text(value, "label")),
    WithJsonSchema({"type": "string", "maxLength": limits.TEXT_BYTES}),
]
Count: TypeAlias = Annotated[
    int, Field(ge=1, le=limits.COUNT), BeforeValidator(events.repeat_count)
]

COMPLETE_HEADER = "__congruo.complete"
"""On a point event, with any value: its set is to be signed at once."""


class PointEvent(Incoming):
    """Inserts or deletes `point` or `points` in the set that the key names, or clears that set."""

    op: Annotated[Literal["insert", "delete", "clear"], BeforeValidator(events.operation)]
    point: Coordinates | None = None
    points: list[Coordinates] | None = None
    count: Count | None = Field(None, description="How many times each point counts; 1 if absent.")
    label: Label | None = Field(None, description="A point matches only one with the same label.")

    @model_validator(mode="after")
    def _fits_its_op(self) -> Self:
        if self.op == "clear":
            if any(
                value is not None for value in (self.point, self.points, self.count, self.label)
            ):
                raise invalid("a clear takes no other field")
        elif (self.point is None) == (self.points is None):
            raise invalid("an insert or a delete needs either 'point' or 'points'")
        if len({len(point) for point in self.points or ()}) > 1:
            raise Error(Code.MIXED_DIMENSIONS, "2D and 3D points are mixed")
        return self
