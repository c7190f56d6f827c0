"""The requests topic."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    StrictBool,
    WithJsonSchema,
    model_validator,
)

from congruo.algorithms import DEFAULT_DELTA, Options
from congruo.errors import invalid, quote
from congruo.points import events, limits
from congruo.points.exact_json import Numeral
from congruo_schemas.base import ExactNumber, Incoming, Offsets, SetId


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


RequestId: TypeAlias = Annotated[
    str,
    PlainValidator(request_id),
    WithJsonSchema({"type": "string", "minLength": 1, "maxLength": limits.TEXT_BYTES}),
]


class _Request(Incoming):
    id: RequestId = Field(description="The key of the result.")
    algorithm: str = "auto"
    delta: Annotated[float, Field(gt=0, lt=1), BeforeValidator(_plain)] = Field(
        DEFAULT_DELTA, description="The chance of failure allowed to the paper's algorithms."
    )
    at: Annotated[Offsets, BeforeValidator(_plain)] | None = Field(
        None, description="An earlier result's `at`, to get its answer again."
    )

    @model_validator(mode="after")
    def _uses_its_delta(self) -> Self:
        """Clients write the default into every request."""
        if self.algorithm == "auto" and self.delta != DEFAULT_DELTA:
            raise invalid("'delta' is for the paper's algorithms; name one, or leave it out")
        return self


class CompareRequest(_Request):
    """Is set b a rigid copy of set a?"""

    type: Literal["compare"]
    a: SetId
    b: SetId
    reflect: StrictBool = Field(False, description="Whether a mirror image counts.")
    tolerance: ExactNumber | None = None

    @property
    def sets(self) -> tuple[str, ...]:
        return self.a, self.b

    @property
    def options(self) -> Options:
        return Options(
            algorithm=self.algorithm,
            reflect=self.reflect,
            delta=self.delta,
            tolerance=self.tolerance,
        )


class SignRequest(_Request):
    """What is this set's signature?"""

    type: Literal["sign"]
    set: SetId

    @property
    def sets(self) -> tuple[str, ...]:
        return (self.set,)

    @property
    def options(self) -> Options:
        return Options(algorithm=self.algorithm, delta=self.delta)


Request: TypeAlias = CompareRequest | SignRequest


def parse_request(document: object) -> Request:
    if not isinstance(document, dict):
        raise invalid("a request is a JSON object")
    match document.get("type"):
        case "compare":
            return CompareRequest.from_document(document)
        case "sign":
            return SignRequest.from_document(document)
        case other:
            raise invalid(f"a request's 'type' is compare or sign, not {quote(other)}")
