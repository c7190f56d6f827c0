"""Finds out whether reading a topic again would give back its rows after a reset.

It reads all of the topic, and notes each key in the scratch store, under `k`: its partition, and
whether some record gives its row's points.
"""

import shlex
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from confluent_kafka import Message

from congruo import Code, Error
from congruo_service.bridge import doubts, layout, table_snapshots
from congruo_service.bridge.changes import TRUNCATE, UPDATE, Change, change_if_readable, source_of
from congruo_service.bridge.checkpoint import RESETTING, Checkpoint
from congruo_service.bridge.events import NO_POINTS
from congruo_service.bridge.fields import field, is_left_out
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.kafka import changelog
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.scan import partition_of
from congruo_service.state.store import Store
from congruo_service.text import counted

_NOTES = b"k"
_KNOWN, _UNKNOWN = b"+", b"?"


@dataclass
class _Seen:
    table_snapshot: bool = False
    truncate: bool = False
    moved_key: bool = False


def check(
    cluster: Cluster,
    name: str,
    decoder: Decoder,
    store: Store,
    checkpoints: dict[int, Checkpoint],
    sweep: bool,
) -> int:
    """Raises if rows would be lost, unless `sweep` allows it. Returns how many will not return."""
    flags = [shlex.split(each.flags) for each in checkpoints.values()]
    if not flags or any({RESETTING, "--append", "--op"} & set(words) for words in flags):
        return 0
    geometry = dict(zip(flags[0][::2], flags[0][1::2], strict=False)).get("--geometry")
    seen, is_whole, has_skipped = _Seen(), False, False
    if topic := cluster.existing([name]).get(name):
        seen = _note_keys(changelog.all_records(cluster, name), decoder, store, geometry)
        starts = cluster.starts(name)
        same = {n: at for n, at in checkpoints.items() if at.input_topic_id == topic.id}
        is_whole = bool(same) and not any(starts.values())
        has_skipped = any(starts[n] > at.next_offset for n, at in same.items())
        has_grown = any(at.input_partitions < topic.partitions for at in same.values())
        if seen.moved_key or (has_grown and any(starts[n] < same[n].next_offset for n in same)):
            raise _refusal(
                f"{name} has records from before it gained partitions, so rows would count twice; "
                f"{doubts.empty_and_reset(name)}"
            )
        if seen.truncate and topic.partitions > 1:
            raise _refusal(
                f"{name} has a truncate and several partitions; {doubts.empty_and_reset(name)}"
            )
    lacking = unknown = 0
    for partition in checkpoints:
        for key, stored in store.scan(partition, layout.PREFIX):
            note = store.get(0, _NOTES + key)
            lacking += note is None
            unknown += bool(note and note.startswith(_UNKNOWN) and not stored.endswith(NO_POINTS))
    # In a log that still starts at 0, only a tombstone can have taken a key away.
    lost = unknown + (0 if is_whole else lacking)
    if not sweep and lost:
        raise _refusal(
            f"{name} can no longer give back {counted(lost, 'row')}; "
            f"first {doubts.TAKE_SNAPSHOT}, or write every row again. "
            "If that has been done, those rows are gone: add --sweep"
        )
    if not sweep and has_skipped and not seen.table_snapshot:
        raise _refusal(
            f"{name} has lost records that were never read; first {doubts.TAKE_SNAPSHOT}. "
            "If every row has been written again since, add --sweep"
        )
    return unknown + lacking


def _note_keys(
    found: Iterable[Message], decoder: Decoder, store: Store, geometry: str | None
) -> _Seen:
    seen = _Seen()
    for record in found:
        is_known, data = False, record.key()
        if change := change_if_readable(decoder, record):
            seen.truncate |= change.op == TRUNCATE
            mark = source_of(change.envelope or {}).get("snapshot")
            seen.table_snapshot |= mark in table_snapshots.LAST_MARKS
            is_known = not (geometry and _may_omit(change, geometry))
        if data is not None:
            key = _NOTES + layout.PREFIX + decoder.key(data)[0]
            place = partition_of(record).to_bytes(4)
            note = store.get(0, key) or _UNKNOWN + place
            seen.moved_key |= note[1:] != place
            store.write([(0, key, _KNOWN + place if is_known else note)], {})
    return seen


def _may_omit(change: Change, geometry: str) -> bool:
    """Whether Debezium may have left the geometry out of this record: see `null_geometry`."""
    with suppress(Error):
        if change.row is not None:
            value = field(change, geometry)
            return is_left_out(value) or (value is None and change.op == UPDATE)
    return False


def _refusal(why: str) -> Error:
    return Error(Code.HISTORY_TRUNCATED, f"nothing was reset: {why}")
