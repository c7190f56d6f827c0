"""The records of the signatures topic."""

import json
from functools import lru_cache

from confluent_kafka import Message

from congruo.algebra.field import Field
from congruo.auto.from_rows import sign_rows
from congruo_schemas.results import SignResult
from congruo_service.kafka.names import LOG_HEADER
from congruo_service.kafka.publisher import Record
from congruo_service.queries.set_rows import SetRows, offsets_record


class SignatureRecords:
    """Makes the records for sets that were signed from these rows."""

    def __init__(self, rows: SetRows) -> None:
        at = json.dumps(offsets_record(rows.positions), separators=(",", ":"))
        self._headers = [("at", at), (LOG_HEADER, rows.topic.id)]

    def signature(self, result: SignResult) -> Record:
        return Record(result.set.encode(), result.to_bytes(), self._headers)

    def tombstone(self, name: str, **why: str) -> Record:
        return Record(name.encode(), None, [*why.items(), *self._headers])


def sign_small_sets(names: list[str], rows: SetRows, field: Field) -> dict[str, Record]:
    """Those that the kernel can sign from their rows alone."""
    records, at = SignatureRecords(rows), offsets_record(rows.positions)
    signed = sign_rows(field, [list(rows.rows.get(name, {}).values()) for name in names])
    found = {}
    for name, each in zip(names, signed, strict=True):
        if each:
            facts = {"set": name, "rejected_events": each.rejected_events, "at": at}
            result = SignResult.of(each.signature, **facts)
            found[name] = records.signature(result)
    return found


def signed_at(record: Message) -> tuple[str, dict[int, int]] | None:
    """The id of the points topic, and the offsets in it. None if no signer wrote the record."""
    try:
        headers = dict(record.headers() or ())
        return _parsed(headers[LOG_HEADER], headers["at"])
    except (KeyError, ValueError, TypeError, AttributeError, SystemError):
        return None


@lru_cache(maxsize=64)
def _parsed(topic_id: bytes, at: bytes) -> tuple[str, dict[int, int]]:
    return topic_id.decode(), {int(each): int(offset) for each, offset in json.loads(at).items()}
