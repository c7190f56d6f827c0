"""JSON Schema. Confluent's converter writes a decimal as base64, with its scale in the schema.

Nothing is validated, since the bridge checks every field that it uses.
"""

from collections.abc import Iterator
from typing import Any

from congruo_service.bridge.formats.documents import CONNECT_DECIMAL, Written, decimal


class Reader:
    def __init__(self, schema: Any) -> None:
        self._root = schema
        self._has_decimals = CONNECT_DECIMAL in str(schema)

    def __call__(self, document: Any) -> Any:
        return self._typed(document, self._root) if self._has_decimals else document

    def _typed(self, value: Any, schema: Any) -> Any:
        for branch in self._branches(schema):
            if branch.get("title") == CONNECT_DECIMAL:
                if type(value) in (str, Written):
                    return decimal(branch.get("connect.parameters"), value)
            elif type(value) is dict:
                for name, part in branch.get("properties", {}).items():
                    if name in value:
                        value[name] = self._typed(value[name], part)
            elif type(value) is list:
                value = [self._typed(item, branch.get("items")) for item in value]
        return value

    def _branches(self, schema: Any) -> Iterator[dict[str, Any]]:
        if type(schema) is dict:
            yield schema
            for choice in ("oneOf", "anyOf", "allOf"):
                for each in schema.get(choice, ()):
                    yield from self._branches(each)
            if str(schema.get("$ref")).startswith("#/"):
                target = self._root
                for step in schema["$ref"].split("/")[1:]:
                    target = target.get(step, {})
                yield from self._branches(target)
