"""Decodes JSON, keeping each number as its text so that no float ever rounds it."""

import codecs
import json
from array import array
from dataclasses import dataclass
from itertools import accumulate
from typing import NoReturn

from congruo.errors import Code, Error, invalid, quote
from congruo.points import limits

_REGISTRY_PREFIX_BYTES = 5
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_STRUCTURE = bytes(byte for byte in range(256) if byte not in b'[{]}"')


@dataclass(frozen=True, slots=True, repr=False)
class Numeral:
    """A JSON number, as text."""

    text: str

    def __repr__(self) -> str:
        return self.text


def load(value: bytes) -> object:
    """Decode a record's value, behind a Schema Registry prefix or a byte-order mark if any."""
    if len(value) > limits.EVENT_BYTES:
        raise Error(
            Code.LIMIT_EXCEEDED,
            f"the record has {len(value):,} bytes; split it, the limit is {limits.EVENT_BYTES:,}",
        )
    if value.startswith(b"\0"):
        value = value[_REGISTRY_PREFIX_BYTES:]
    if _is_too_deep(value):
        raise Error(Code.LIMIT_EXCEEDED, f"the JSON is nested more than {limits.NESTING} deep")
    try:
        return _DECODER.decode(value.removeprefix(codecs.BOM_UTF8).decode())
    except UnicodeDecodeError as error:
        raise invalid(f"not UTF-8 text, at byte {error.start}") from None
    except json.JSONDecodeError as error:
        raise invalid(f"not JSON: {error.msg}, at character {error.pos + 1}") from None


def _is_too_deep(value: bytes) -> bool:
    """Checked before decoding, since the decoder's own limit varies with the interpreter."""
    if value.count(b"[") + value.count(b"{") <= limits.NESTING:
        return False
    unescaped = value.replace(b"\\\\", b"").replace(b'\\"', b"")
    structure = unescaped.translate(_STEPS, _NOT_STRUCTURE).replace(b'""', b"")
    outside_strings = b"".join(structure.split(b'"')[::2])
    return max(accumulate(array("b", outside_strings), initial=0)) > limits.NESTING


def _refuse_constant(name: str) -> NoReturn:
    raise invalid(f"{name} is not a finite number")


def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for name, value in pairs:
        if name in fields:
            raise invalid(f"the field {quote(name)} appears twice")
        fields[name] = value
    return fields


_DECODER = json.JSONDecoder(
    parse_int=Numeral,
    parse_float=Numeral,
    parse_constant=_refuse_constant,
    object_pairs_hook=without_repeats,
)
