"""JSON, with or without Kafka Connect's schema beside it."""

import binascii
import codecs
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any

import msgspec
import numpy as np

from congruo.errors import invalid

FRAME_BYTES = 5
"""The length of the byte 0 and the schema's id, which a registry's serializers write first."""
CONNECT_DECIMAL = "org.apache.kafka.connect.data.Decimal"


class Written(str):
    """A JSON number with a fraction or an exponent, as its text."""

    __slots__ = ()


class _WithSchema(msgspec.Struct, forbid_unknown_fields=True):
    schema: msgspec.Raw
    payload: Any


_SCHEMA_FIRST = b'{"schema":'
_split = msgspec.json.Decoder(_WithSchema, float_hook=Written).decode
_decode = msgspec.json.Decoder(float_hook=Written).decode


def load(data: bytes) -> Any:
    try:
        return _decode(data)
    except (ValueError, RecursionError) as error:
        if data.startswith(codecs.BOM_UTF8):
            return load(data.lstrip(codecs.BOM_UTF8))
        raise invalid(f"not JSON ({str(error).removeprefix('JSON is malformed: ')})") from None


def load_connect(data: bytes) -> tuple[Any, bool]:
    """The document, and whether a schema has given its values their types."""
    # A schema is most of a record, and the same in the next, so it is read once.
    if data.startswith(_SCHEMA_FIRST):
        with suppress(ValueError, RecursionError):
            both = _split(data)
            return _typed(both.payload, bytes(both.schema))
    document = load(data)
    if type(document) is dict and len(document) == 2 and document.keys() == {"schema", "payload"}:
        return _typed(document["payload"], msgspec.json.encode(document["schema"], enc_hook=str))
    return document, False


def single(value: float) -> Decimal:
    """A 32-bit float is the shortest decimal that prints it, as a double is."""
    return Decimal(str(np.float32(value)))


def decimal(parameters: Any, value: Any) -> Any:
    """Reads a decimal of Connect's: base64 with a scale in its schema, or else a number."""
    return (
        {"scale": int(parameters["scale"]), "value": value}
        if type(value) is str
        else Decimal(value)
    )


def from_base64(text: str) -> bytes | None:
    with suppress(ValueError):
        return binascii.a2b_base64(text, strict_mode=True)
    return None


def _typed(payload: Any, schema: bytes) -> tuple[Any, bool]:
    if not schema.startswith(b"{"):
        return payload, False
    try:
        convert = _converter_of(schema)
        return payload if convert is None or payload is None else convert(payload), True
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError):
        raise invalid("the payload does not fit the schema beside it") from None


@lru_cache(100)
def _converter_of(schema: bytes) -> Callable[[Any], Any] | None:
    return _converter(load(schema))


def _converter(schema: dict[str, Any]) -> Callable[[Any], Any] | None:
    """A function that gives a value, if not null, its schema's type. None if JSON's will do."""
    kind = schema["type"]
    if kind == "struct":
        fields = [(each["field"], _converter(each)) for each in schema["fields"]]
        typed = [(name, convert) for name, convert in fields if convert]
        return partial(_of_struct, typed) if typed else None
    if kind == "array" and (of_item := _converter(schema["items"])):
        return lambda items: [None if each is None else of_item(each) for each in items]
    if kind == "double":
        return lambda value: float(value) if type(value) is Written else value
    if kind == "float":
        return lambda value: single(float(value)) if type(value) is Written else value
    if kind == "bytes" and schema.get("name") == CONNECT_DECIMAL:
        return partial(decimal, schema.get("parameters"))
    return partial(binascii.a2b_base64, strict_mode=True) if kind == "bytes" else None


def _of_struct(typed: list[tuple[str, Callable[[Any], Any]]], struct: dict[str, Any]) -> Any:
    for name, convert in typed:
        if (value := struct.get(name)) is not None:
            struct[name] = convert(value)
    return struct
