"""What all records share."""

from typing import Annotated, Any, ClassVar, Self, TypeAlias

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    ValidationError,
    WithJsonSchema,
    model_serializer,
)

from congruo.errors import invalid, quote
from congruo.points import events, exact_json, limits, numbers

_DECIMAL = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"

ExactNumber: TypeAlias = Annotated[
    numbers.Number,
    PlainValidator(events.coordinate),
    PlainSerializer(numbers.spell, return_type=str),
    WithJsonSchema(
        {
            "description": "Read exactly as written.",
            "anyOf": [
                {"type": "number"},
                {"type": "string", "pattern": f"^({_DECIMAL}|[+-]?[0-9]+/[0-9]+)$"},
            ],
        }
    ),
]
SetId: TypeAlias = Annotated[
    str,
    PlainValidator(events.set_id),
    WithJsonSchema({"type": "string", "minLength": 1, "maxLength": limits.TEXT_BYTES}),
]
Offsets: TypeAlias = Annotated[
    dict[Annotated[str, Field(pattern=r"^(0|[1-9][0-9]{0,8})$")], Annotated[int, Field(ge=0)]],
    Field(description="For each partition, the offset before which events counted."),
]


class Incoming(BaseModel):
    """A record that users write. An unknown field is refused, and null means "not given"."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @classmethod
    def from_bytes(cls, value: bytes) -> Self:
        return cls.from_document(exact_json.load(value))

    @classmethod
    def from_document(cls, document: object) -> Self:
        """Raises `congruo.Error`, naming the first fault."""
        if not isinstance(document, dict):
            raise invalid("the record is not a JSON object")
        given = {k: v for k, v in document.items() if v is not None or k not in cls.model_fields}
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            first = error.errors()[0]
            place = quote(".".join(map(str, first["loc"])))
            raise invalid(f"field {place}: {first['msg'].lower()}") from None

    def to_bytes(self) -> bytes:
        return self.model_dump_json(exclude_none=True).encode()


class Outgoing(BaseModel):
    """A record that Congruo writes. Later releases may add fields, so readers ignore new ones."""

    model_config = ConfigDict(frozen=True)

    def to_bytes(self) -> bytes:
        return self.model_dump_json(by_alias=True).encode()


class Sparse(Outgoing):
    """A record that leaves out some fields when they are null. That makes it slower to write."""

    omitted_when_null: ClassVar[tuple[str, ...]] = ()

    @model_serializer(mode="wrap")
    def _omit_nulls(self, serialize: SerializerFunctionWrapHandler) -> Any:
        fields = serialize(self)
        for name in self.omitted_when_null:
            if fields.get(name) is None:
                fields.pop(name, None)
        return fields
