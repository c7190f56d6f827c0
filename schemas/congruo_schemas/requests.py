"""What all requests share, and those to compare and to sign. `questions.py` lists every type."""

from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from congruo.algorithms import DEFAULT_DELTA, Options
from congruo.errors import Code, Error, invalid, quote
from congruo.points import events, limits, numbers
from congruo.points.exact_json import Numeral
from congruo.questions.asking import job_keywords
from congruo_schemas.base import ExactNumber, Incoming, Offsets, SetId
from congruo_schemas.points import Coordinates, Label

INLINE_POINTS = 100_000


def request_id(value: object) -> str:
    if value is None or value == "":
        raise invalid("the request has no 'id'")
    return events.bounded_text(value, "request id")


def _plain(value: object) -> object:
    """Turns a JSON number that is not a coordinate into a Python one, for pydantic to check."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, bool):
        raise invalid(f"expected a number, not {quote(value)}")
    return value.text if isinstance(value, Numeral) else value


def check_inline_size(count: int) -> None:
    if count > INLINE_POINTS:
        raise Error(
            Code.LIMIT_EXCEEDED,
            f"a set in a request has {count:,} points, and the limit is {INLINE_POINTS:,}; "
            "send it to the points topic, and give its id",
        )


def _inline_points(value: object) -> list[numbers.Point]:
    check_inline_size(len(value) if isinstance(value, list) else 0)
    return events.point_list(value)


PLAIN = BeforeValidator(_plain)
"""For a field that is an `int` or a `float`. Put it after the field's bounds."""

RequestId: TypeAlias = Annotated[
    str,
    PlainValidator(request_id),
    WithJsonSchema({"type": "string", "minLength": 1, "maxLength": limits.TEXT_BYTES}),
]
At: TypeAlias = Annotated[Offsets, PLAIN]
Reflect: TypeAlias = Annotated[StrictBool, Field(description="A mirror image counts too.")]
Scale: TypeAlias = Annotated[StrictBool, Field(description="A copy of another size counts too.")]
Tolerance: TypeAlias = Annotated[
    ExactNumber | None, Field(description="Let matched points lie up to this far apart.")
]


class SetAt(Incoming):
    """A stored set, as it was at some offsets."""

    set: SetId
    at: At | None = Field(None, description="For this set, in place of the request's `at`.")


class InlineSet(Incoming):
    """Points that the request itself holds. They are not stored."""

    points: Annotated[
        list[numbers.Point],
        PlainValidator(
            _inline_points,
            json_schema_input_type=Annotated[list[Coordinates], Field(max_length=INLINE_POINTS)],
        ),
        PlainSerializer(lambda points: [list(map(numbers.spell, each)) for each in points]),
    ]
    labels: list[Label | None] | None = Field(None, description="One for each point.")

    @model_validator(mode="after")
    def _labels_each_point(self) -> Self:
        if self.labels is not None and len(self.labels) != len(self.points):
            raise invalid(
                f"'points' has {len(self.points):,} items and 'labels' has {len(self.labels):,}; "
                "give a label, or null, for each point"
            )
        return self

    @property
    def entries(self) -> list[events.Entry]:
        labels = self.labels or [None] * len(self.points)
        return [(point, 1, label) for point, label in zip(self.points, labels, strict=True)]


def _given_set(value: object, info: ValidationInfo) -> str | SetAt | InlineSet:
    if isinstance(value, list):
        raise invalid(f'points go in an object: "{info.field_name}": {{"points": [[0, 0], …]}}')
    if not isinstance(value, dict):
        return events.set_id(value)
    try:
        return (SetAt if "set" in value else InlineSet).from_document(value)
    except Error as error:
        raise error.about(f"in {quote(info.field_name)}") from None


_GIVEN_SET = PlainValidator(_given_set, json_schema_input_type=SetId | SetAt | InlineSet)

GivenSet: TypeAlias = Annotated[
    str | SetAt | InlineSet, _GIVEN_SET, PlainSerializer(lambda given: given)
]
"""A set's id, a set at an earlier time, or the points themselves."""


class Request(Incoming):
    """A subclass narrows `type`, and adds sets and options. Its docstring is a command's help."""

    set_fields: ClassVar[tuple[str, ...]]
    option_fields: ClassVar[tuple[str, ...]]
    """The other fields that the subclass adds."""

    id: RequestId = Field(description="The key of the result.")
    type: str
    at: At | None = Field(None, description="An earlier result's `at`, to get its answer again.")

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        own = {k: v for k, v in cls.model_fields.items() if k not in Request.model_fields}
        cls.set_fields = tuple(name for name, field in own.items() if _GIVEN_SET in field.metadata)
        cls.option_fields = tuple(name for name in own if name not in cls.set_fields)

    @model_validator(mode="after")
    def _uses_its_at(self) -> Self:
        if self.at is not None and all(isinstance(x, InlineSet) for x in self.sets.values()):
            raise invalid("'at' is for stored sets, and this request names none; leave it out")
        return self

    @property
    def sets(self) -> dict[str, str | SetAt | InlineSet]:
        return {name: getattr(self, name) for name in self.set_fields}

    @property
    def options(self) -> Options:
        options: Options = self.keywords["options"]
        return options

    @property
    def keywords(self) -> dict[str, Any]:
        """What the question's job takes after its sets."""
        return job_keywords({name: getattr(self, name) for name in self.option_fields})

    @property
    def holds_points(self) -> bool:
        """Whether the algorithm holds the sets in memory, for which a job must have room."""
        return True

    def to_bytes(self) -> bytes:
        """Without defaults, so that a worker of an earlier release meets no field needlessly."""
        return self.model_dump_json(exclude_defaults=True).encode()


class _WithAlgorithms(Request):
    algorithm: str = Field("auto", description="The method.")
    delta: Annotated[float, Field(gt=0, lt=1), PLAIN] = Field(
        DEFAULT_DELTA, description="The chance of failure allowed to the paper's algorithms."
    )

    @model_validator(mode="after")
    def _uses_its_delta(self) -> Self:
        """Some clients write the default into every request."""
        if self.algorithm == "auto" and self.delta != DEFAULT_DELTA:
            raise invalid("'delta' is for the paper's algorithms; name one, or leave it out")
        return self

    @property
    def holds_points(self) -> bool:
        return self.options.tolerance is not None or self.options.scale


class CompareRequest(_WithAlgorithms):
    """Is set B a rigid copy of set A, and by what motion?"""

    type: Literal["compare"]
    a: GivenSet
    b: GivenSet
    reflect: Reflect = False
    scale: Scale = False
    tolerance: Tolerance = None


class SignRequest(_WithAlgorithms):
    """What is the set's signature, which every rigid copy of it shares?"""

    type: Literal["sign"]
    set: GivenSet
