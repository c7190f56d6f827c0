"""Avro. Its deserializer widens 32-bit floats to doubles, so they are narrowed again here."""

import json
from collections.abc import Callable
from typing import Any

from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from fastavro import parse_schema
from fastavro.read import LOGICAL_READERS

from congruo_service.bridge.formats.documents import single


def _or_as_written(read: Callable[..., Any]) -> Callable[..., Any]:
    def lenient(data: Any, *schemas: Any) -> Any:
        try:
            return read(data, *schemas)
        except (OverflowError, ValueError):
            return data

    return lenient


# Python has no date after 9999, and PostgreSQL's `infinity` is one. It must not cost the record.
LOGICAL_READERS.update(
    {name: _or_as_written(read) for name, read in LOGICAL_READERS.items() if "decimal" not in name}
)


class Reader:
    def __init__(self, client: SchemaRegistryClient, schemas: list[str]) -> None:
        """The last of the schemas is the records' own. It refers to the others."""
        self._deserialize = AvroDeserializer(client)
        self._named: dict[str, Any] = {}
        self._schema = None
        if any('"float"' in text for text in schemas):
            for text in schemas:
                self._schema = parse_schema(json.loads(text), self._named)

    def __call__(self, data: bytes) -> Any:
        document = self._deserialize(data)
        return document if self._schema is None else self._narrowed(document, self._schema)

    def _narrowed(self, value: Any, schema: Any) -> Any:
        branches = [
            self._spelled_out(b) for b in (schema if isinstance(schema, list) else [schema])
        ]
        kinds = {branch["type"]: branch for branch in branches}
        if isinstance(value, float) and "float" in kinds and "double" not in kinds:
            return single(value)
        if isinstance(value, list) and "array" in kinds:
            return [self._narrowed(item, kinds["array"]["items"]) for item in value]
        if isinstance(value, dict):
            for branch in branches:
                fields = {field["name"]: field["type"] for field in branch.get("fields", ())}
                if fields.keys() == value.keys():
                    return {name: self._narrowed(value[name], fields[name]) for name in value}
            if "map" in kinds:
                return {name: self._narrowed(value[name], kinds["map"]["values"]) for name in value}
        return value

    def _spelled_out(self, schema: Any) -> Any:
        return self._named.get(schema, {"type": schema}) if isinstance(schema, str) else schema
