"""MongoDB's Extended JSON, which Debezium puts in an envelope as a string."""

from contextlib import suppress
from typing import Any

from congruo_service.bridge.formats import documents

# Each wraps a string that says all that the bridge needs.
_WRAPPERS = {"$numberInt", "$numberLong", "$numberDecimal", "$oid", "$date", "$uuid", "$symbol"}


def load(text: str) -> Any:
    return _plain(documents.load(text.encode()))


def _plain(value: Any) -> Any:
    if type(value) is list:
        return [_plain(item) for item in value]
    if type(value) is documents.Written:
        return float(value)
    if type(value) is not dict:
        return value
    if len(value) == 1:
        ((name, inner),) = value.items()
        if name in _WRAPPERS:
            return _plain(inner)
        if name == "$numberDouble":
            with suppress(TypeError, ValueError):
                return float(inner)
    return {name: _plain(inner) for name, inner in value.items()}
