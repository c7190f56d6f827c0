"""JSON, with or without Kafka Connect's schema beside it."""

import binascii
import codecs
from contextlib import suppress
from decimal import Decimal
from typing import Any

import msgspec
import numpy as np

from congruo.errors import invalid

_CONNECT_DECIMAL = "org.apache.kafka.connect.data.Decimal"


class Written(str):
    """A JSON number with a fraction or an exponent, as its text."""

    __slots__ = ()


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
    document = load(data)
    if type(document) is dict and len(document) == 2 and document.keys() == {"schema", "payload"}:
        schema, payload = document["schema"], document["payload"]
        if schema is None:
            return payload, False
        if type(schema) is dict:
            try:
                return _typed(payload, schema), True
            except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError):
                raise invalid("the payload does not fit the schema beside it") from None
    return document, False


def single(value: float) -> Decimal:
    """A 32-bit float is the shortest decimal that prints it, as a double is."""
    return Decimal(str(np.float32(value)))


def from_base64(text: str) -> bytes | None:
    with suppress(ValueError):
        return binascii.a2b_base64(text, strict_mode=True)
    return None


def _typed(value: Any, schema: dict[str, Any]) -> Any:
    kind = schema["type"]
    if value is None:
        return None
    if kind == "struct":
        for field in schema["fields"]:
            if (name := field["field"]) in value:
                value[name] = _typed(value[name], field)
    elif kind == "array":
        return [_typed(item, schema["items"]) for item in value]
    elif kind == "double" and type(value) is Written:
        return float(value)
    elif kind == "float" and type(value) is Written:
        return single(float(value))
    elif kind == "bytes" and schema.get("name") == _CONNECT_DECIMAL:
        if type(value) is str:
            return {"scale": int(schema["parameters"]["scale"]), "value": value}
        return Decimal(value)
    elif kind == "bytes":
        return binascii.a2b_base64(value, strict_mode=True)
    return value
