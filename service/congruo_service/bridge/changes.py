"""What a record says of a row: Debezium's envelope, or the row by itself."""

from dataclasses import dataclass
from typing import Any

from confluent_kafka import Message

from congruo import Code, Error
from congruo.errors import invalid, quote
from congruo_service.bridge.formats import mongodb
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.kafka.scan import headers_of

CREATE, READ, UPDATE, DELETE, TRUNCATE = "c", "r", "u", "d", "t"
"""Debezium's operations. `READ` is a row of a table snapshot."""
UPSERT = "upsert"
"""A row with no envelope, which may be new or changed."""

_RUN_HEADER = "__debezium.context.runId"


@dataclass(slots=True)
class Change:
    message: Message
    op: str
    row: Any
    """A dict, but None for a delete or a truncate."""
    envelope: dict[str, Any] | None = None
    is_typed: bool = False
    """Whether a schema has given the values their types, so that a string is text."""

    @property
    def is_debeziums(self) -> bool:
        """A record that Debezium has taken out of its envelope still has Debezium's headers."""
        return self.envelope is not None or any(
            name.startswith("__debezium.") for name, _ in headers_of(self.message)
        )


def read_change(decoder: Decoder, message: Message) -> Change:
    data = message.value()
    document, is_typed = (None, False) if data is None else decoder.value(data)
    if type(document) is not dict:
        # A tombstone has no value, and an unwrapped delete has the JSON `null`.
        if document is None:
            return Change(message, DELETE, None)
        raise invalid(f"a row is an object with fields, not {quote(document)}")
    op = document.get("op")
    if op is None or not ("after" in document or _is_envelope(document)):
        # Debezium's unwrapping can also rewrite a delete as the old row with this mark.
        if document.get("__deleted") in ("true", True) or document.get("__op") == DELETE:
            return Change(message, DELETE, None)
        return Change(message, UPSERT, document, None, is_typed)
    if op in (CREATE, UPDATE, READ):
        if type(row := document.get("after")) is dict:
            return Change(message, op, row, document, is_typed)
        if type(row) is str and row.lstrip().startswith("{"):
            return Change(message, op, mongodb.load(row), document, True)
        cure = ""
        if "updateDescription" in document:
            cure = "; give MongoDB's connector capture.mode=change_streams_update_full"
        raise invalid(f"the envelope's 'after' is not a row, but {quote(row)}{cure}")
    if op in (DELETE, TRUNCATE):
        return Change(message, op, None, document, is_typed)
    raise invalid(f"{quote(op)} is not one of Debezium's operations on rows: c, r, u, d and t")


def change_if_readable(decoder: Decoder, message: Message) -> Change | None:
    try:
        return read_change(decoder, message)
    except (Error, RecursionError) as error:
        if isinstance(error, Error) and error.code == Code.UNAVAILABLE:
            raise
        return None


def source_of(envelope: dict[str, Any]) -> dict[str, Any]:
    source = envelope.get("source")
    return source if type(source) is dict else {}


def table_of(source: dict[str, Any]) -> str:
    """Such as `shop.public.pads`, where `shop` is the database."""
    get = source.get
    parts = get("db"), get("schema") or get("keyspace"), get("table") or get("collection")
    return ".".join([part for part in parts if type(part) is str])


def header(message: Message, name: str) -> bytes | None:
    return dict(headers_of(message)).get(name)


def run_of(message: Message) -> str:
    """Names one run of the connector, from a start to a stop. Debezium gives none before 3.4."""
    return (header(message, _RUN_HEADER) or b"").decode(errors="replace")


def _is_envelope(document: dict[str, Any]) -> bool:
    if "before" in document:
        return True
    # A converter may leave nulls out.
    has_source = "ts_ms" in document and type(document.get("source")) is dict
    return has_source and document["op"] in (DELETE, TRUNCATE)
