"""Writes a row's key and value with their schemas: as Connect's JSON, or as Avro."""

import io
import json
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import msgspec

from congruo.readers.extras import library
from congruo_service.bridge.settings import BridgeSettings
from congruo_service.relay.tables import Columns, Row, Table

Writer: TypeAlias = Callable[[Row], bytes]

_NAMESPACE = "congruo"


class Format:
    def __init__(self, settings: BridgeSettings, table: Table, topic: str) -> None:
        """With a registry it registers the schemas, and raises `unavailable` until it can."""
        key, value = f"{table.name}Key", table.name
        if settings.schema_registry_url:
            self.name = "avro"
            avro = partial(_avro, settings)
            self.key = avro(f"{topic}-key", key, table.key, {})
            self.value = avro(f"{topic}-value", value, table.key, table.others)
        else:
            self.name = "json"
            self.key = _connect_json(key, table.key, {})
            self.value = _connect_json(value, table.key, table.others)


def _connect_json(name: str, required: Columns, optional: Columns) -> Writer:
    columns = required | optional
    fields = [
        {"field": each, "type": "int64" if kind == "long" else kind, "optional": each in optional}
        for each, (kind, _) in columns.items()
    ]
    schema = {"type": "struct", "name": f"{_NAMESPACE}.{name}", "optional": False, "fields": fields}
    written = msgspec.Raw(msgspec.json.encode(schema))
    return lambda row: msgspec.json.encode(
        {"schema": written, "payload": {each: row.get(each) for each in columns}}
    )


def _avro(
    settings: BridgeSettings, subject: str, name: str, required: Columns, optional: Columns
) -> Writer:
    fastavro = library("fastavro", "registry")
    from congruo_service.bridge.formats.registry import RegistryClient

    fields: list[object] = [{"name": each, "type": kind} for each, (kind, _) in required.items()]
    fields += [
        {"name": x, "type": ["null", kind], "default": None} for x, (kind, _) in optional.items()
    ]
    schema = {"type": "record", "name": name, "namespace": _NAMESPACE, "fields": fields}
    schema_id = RegistryClient(settings).register_avro(subject, json.dumps(schema))
    parsed = fastavro.parse_schema(schema)

    def write(row: Row) -> bytes:
        written = io.BytesIO()
        fastavro.schemaless_writer(written, parsed, row)
        return b"\0" + schema_id.to_bytes(4) + written.getvalue()

    return write
