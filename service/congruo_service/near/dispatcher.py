"""Turns each record of the signatures topic into a numbered move.

A set's row holds the partition and the number of its last move. It stays when the set is cleared,
as the fold's does, since the next move must not overtake the tombstone.
"""

import zlib
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Annotated, Any, NamedTuple, TypeAlias

import msgspec
from confluent_kafka import Message
from pydantic import TypeAdapter, ValidationError

from congruo import Code, Error
from congruo.points.events import set_id
from congruo_service.kafka.scan import offset_of, partition_of
from congruo_service.near.loader import Loader
from congruo_service.near.moves import Bucket, Move
from congruo_service.queries.near_placement import bucket_partition, bucket_tag
from congruo_service.state.processor import ChangedRows, Output, OutputRecord, Processor, within
from congruo_service.state.store import Row, Store

_Facts: TypeAlias = dict[str, Any]
"""The fields of a move that describe the set."""

_STILL_A_SET = (Code.LIMIT_EXCEEDED, Code.UNSUPPORTED, Code.INTERNAL)
"""Such a tombstone means only that the exact method failed."""
_WAIT_SECONDS = 0.05
_OFFSETS = TypeAdapter(dict[int, int])


class _Signed(msgspec.Struct):
    dimension: Annotated[int, msgspec.Meta(ge=2, le=3)]
    count: Annotated[int, msgspec.Meta(ge=1)]
    at: dict[int, int]


_read_signed = msgspec.json.Decoder(_Signed).decode


class _Change(NamedTuple):
    name: str
    facts: _Facts | Future[_Facts]


class Dispatcher(Processor):
    def __init__(
        self, store: Store, output: Output, moves: tuple[str, int], loader: Loader
    ) -> None:
        self.positions = {}
        self._rows, self._output, self._loader = ChangedRows(store), output, loader
        self._topic, self._partitions = moves
        self._read_ahead: dict[tuple[int, int], _Change | None] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def process(self, messages: list[Message], most_bytes: int) -> int:
        messages = within(most_bytes, messages)
        # All at once, so that the sets without a signature share their queries to the folds.
        if not self._read_ahead:
            records = (each for each in messages if not each.error())
            self._read_ahead = {_place(each): self._change(each) for each in records}
        for taken, message in enumerate(messages):
            if self.skip_notice(message):
                continue
            partition, offset = place = _place(message)
            # After a wait, more records may be offered than were read ahead.
            if place not in self._read_ahead:
                return taken
            if change := self._read_ahead[place]:
                name, facts = change
                if isinstance(facts, Future):
                    if wait([facts], _WAIT_SECONDS).not_done:
                        return taken
                    facts = facts.result()
                self._dispatch(partition, name, facts)
            del self._read_ahead[place]
            self.positions[partition] = offset + 1
        return len(messages)

    def drain(self) -> list[Row]:
        return self._rows.drain()

    def close(self) -> None:
        for change in self._read_ahead.values():
            if change and isinstance(change.facts, Future):
                change.facts.cancel()

    def _change(self, record: Message) -> _Change | None:
        """None if its key could be no set's."""
        try:
            name = set_id((record.key() or b"").decode())
        except (Error, UnicodeDecodeError):
            return None
        if (value := record.value()) is not None:
            with suppress(msgspec.DecodeError, UnicodeDecodeError, RecursionError):
                signed = _read_signed(value)
                bucket = Bucket(signed.dimension, signed.count)
                return _Change(name, {"bucket": bucket, "at": signed.at})
        elif (why := _tombstone(record))["reason"] not in ("", *_STILL_A_SET):
            return _Change(name, why)
        return _Change(name, self._loader.facts(name))

    def _dispatch(self, own_partition: int, name: str, facts: _Facts) -> None:
        key = name.encode()
        row = self._rows.get(own_partition, key)
        holder, last = map(int, row.split()) if row else (zlib.crc32(key) % self._partitions, 0)
        bucket = facts.get("bucket")
        target = bucket_partition(bucket_tag(*bucket), self._partitions) if bucket else holder
        move = Move(set=name, number=last + 1, hands_over=not row, partition=target, **facts)
        self._rows.put(own_partition, key, b"%d %d" % (target, move.number))
        first_stop = holder if row else target
        self._output.send(OutputRecord(self._topic, key, move.to_bytes(), partition=first_stop))


def _place(record: Message) -> tuple[int, int]:
    return partition_of(record), offset_of(record)


def _tombstone(record: Message) -> _Facts:
    headers: dict[str, Any] = dict(record.headers() or ())
    facts: _Facts = {
        name: (headers.get(name) or b"").decode(errors="replace") for name in ("reason", "message")
    }
    with suppress(ValidationError):
        facts["at"] = _OFFSETS.validate_json(headers.get("at") or b"{}")
    return facts
