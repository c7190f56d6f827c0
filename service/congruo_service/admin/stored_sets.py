"""Finds the stored sets that a reset could not rebuild.

A points topic that starts at offset 0 need not hold a set's events: it may have been made again, or
be a copy of a log that had begun to expire. Topic ids show whether the state came from this very
topic. If not, the log is folded again, and each stored row must come out of it.
"""

import json
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from functools import partial
from typing import TypeAlias

from confluent_kafka import Message

from congruo import Error
from congruo.algebra.field import Field
from congruo.errors import quote
from congruo.sketch import row
from congruo.sketch.live import Sketch
from congruo.sketch.piece import Piece
from congruo.sketch.piece_table import PieceTable, by_key
from congruo_schemas.changelog import CHECKPOINT_KEY, FORGOTTEN_KEY, Checkpoint, is_row_key
from congruo_schemas.snapshots import Manifest
from congruo_service.kafka import changelog, clients
from congruo_service.kafka.changelog import all_records
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.fetches import SMALL_FETCHES
from congruo_service.kafka.names import LOG_HEADER
from congruo_service.text import counted

_SETS_NAMED = 5

_Rows: TypeAlias = dict[bytes | None, bytes]
_Events: TypeAlias = Iterator[tuple[bytes | None, list[Message]]]


def not_in_the_log(cluster: Cluster, points: Topic, field: Field) -> set[bytes]:
    """The stored sets that folding the log again would not give. The log must be whole."""
    folded, ends = checkpoints(cluster), cluster.ends(points.name)
    others: dict[int | None, _Rows] = {
        partition: {}
        for partition, each in folded.items()
        if not each
        or each.points_topic_id != points.id
        or each.next_offset > ends.get(partition, 0)
    }
    has_forgotten = set()
    for record in all_records(cluster, cluster.names.sketches) if others else ():
        if record.partition() in others and is_row_key(record.key()):
            others[record.partition()][record.key()] = record.value() or b""
        elif record.key() == FORGOTTEN_KEY:
            has_forgotten.add(record.partition())
    lost = set()
    for partition in folded.keys() & others.keys():
        log = partial(_events, cluster, partition, ends.get(partition, 0))
        rows = {key: it for key, it in others[partition].items() if not _is_empty(it, field)}
        _drop_refolded(log(rows), rows, field)
        if partition in has_forgotten:
            _drop_reused(log(rows), rows, field)
        lost |= {key for key in rows if key}
    # The rows answer for a signature or a snapshot only if they are at least as new.
    with_rows = {key for rows in others.values() for key in rows}
    reached = {partition: each.next_offset for partition, each in folded.items() if each}
    saved = [(it.set.encode(), it.points_topic_id, it.at) for it in _manifests(cluster) if it.runs]
    for key, topic_id, at in (*_signed_sets(cluster), *saved):
        is_newer = any(offset > reached.get(each, 0) for each, offset in at.items())
        if topic_id not in (None, points.id) and (is_newer or key not in with_rows):
            lost.add(key)
    return lost


def not_in_snapshots(cluster: Cluster, points: Topic) -> set[bytes]:
    """The signed sets that need a snapshot, since their log has expired, and have none."""
    names, starts = cluster.names, cluster.starts(points.name)
    needs_one: dict[tuple[bytes | None, int], bool] = {}
    for record in all_records(cluster, names.sketches):
        if is_row_key(key := record.key()):
            partition, stored = record.partition() or 0, record.value()
            needs_one[key, partition] = stored is not None and (
                row.span(stored)[0] < starts.get(partition, 0) and row.is_outgrown(stored)
            )
    ids = [(points.id, topic.id) for topic in cluster.existing([names.snapshots]).values()]
    saved = {
        each.set.encode()
        for each in _manifests(cluster)
        if (each.points_topic_id, each.snapshots_topic_id) in ids
    }
    large = {key for (key, _), needs in needs_one.items() if needs}
    return {key for key, _, _ in _signed_sets(cluster) if key in large} - saved


def checkpoints(cluster: Cluster) -> dict[int, Checkpoint | None]:
    """By partition. None for one that is damaged, or has a later format."""
    found: dict[int, Checkpoint | None] = {}
    for record in all_records(cluster, cluster.names.sketches):
        if record.key() == CHECKPOINT_KEY:
            partition = record.partition() or 0
            found[partition] = None
            with suppress(ValueError):
                found[partition] = Checkpoint.model_validate_json(record.value() or b"")
    return found


def _signed_sets(cluster: Cluster) -> Iterator[tuple[bytes, str | None, dict[int, int]]]:
    """Each signed set's key, the id of its points topic if known, and its offsets there."""
    latest = {
        record.key(): record.value() and dict(record.headers() or ())
        for record in all_records(cluster, cluster.names.signatures)
    }
    for key, headers in latest.items():
        if key and isinstance(headers, dict):
            topic_id, at = headers.get(LOG_HEADER), json.loads(headers.get("at") or "{}")
            topic_id = topic_id.decode() if isinstance(topic_id, bytes) else None
            yield key, topic_id, {int(each): offset for each, offset in at.items()}


def in_words(keys: Collection[bytes]) -> str:
    some = ", ".join(quote(key.decode(errors="replace")) for key in sorted(keys)[:_SETS_NAMED])
    return f"{counted(len(keys), 'set')} ({some}{', …' * (len(keys) > _SETS_NAMED)})"


def _events(cluster: Cluster, partition: int, end: int, wanted: _Rows) -> _Events:
    """The partition's events for the keys that are still in `wanted`, grouped by key."""
    if not (end and wanted):
        return
    reader = clients.consumer(cluster.settings, cluster.names.reader_group, fixed=SMALL_FETCHES)
    with closing(reader):
        for batch in changelog.read(reader, cluster.names.points, partition, 0, end):
            yield from by_key(batch, wanted).items()


def _drop_refolded(events: _Events, wanted: _Rows, field: Field) -> None:
    """Folds the events, and drops from `wanted` each row that the fold gives at some point."""
    refolded: _Rows = {}
    table = PieceTable(field, lambda _, key: refolded.get(key))
    for key, own in events:
        while own and key in wanted:
            # A clear starts the count again, so no longer step could be sure to stop there.
            target, count = row.events(wanted[key]), row.events(refolded.get(key, b""))
            step = max(1, target - count if count < target else target)
            list(table.fold(own[:step]))
            del own[:step]
            refolded |= {each: now for _, each, now in table.drain().rows}
            if row.hold_the_same(wanted[key], refolded.get(key, b"")):
                del wanted[key]


def _drop_reused(events: _Events, wanted: _Rows, field: Field) -> None:
    """The same for an id that was forgotten, whose row began anew where its piece was empty."""
    folds: dict[bytes | None, list[Piece]] = {}
    for key, own in events:
        pieces = folds.setdefault(key, [])
        for record in own:
            if not pieces or not pieces[0].sketch.dimensions:
                pieces.append(Piece.starting_at(Sketch(field), 0))
            for piece in pieces:
                piece.fold(record.value(), 0, 0)
            # The first has every event, and the second is the next longest.
            if pieces[-1].cleared_at is not None:
                del pieces[1:]
            events_in_second = sum(each.accepted + each.rejected for each in pieces[1:2])
            is_over = pieces[1:] and events_in_second >= row.events(wanted[key])
            if is_over and row.hold_the_same(wanted[key], row.encode(pieces.pop(1))):
                del wanted[key]
                break


def _is_empty(stored: bytes, field: Field) -> bool:
    """Whether the row has no points. A deleted row is given as no bytes."""
    with suppress(Error):
        return not (stored and row.decode(stored, field).sketch.dimensions)
    return False


def _manifests(cluster: Cluster) -> Iterator[Manifest]:
    """Those of complete snapshots."""
    topic = cluster.names.snapshot_manifests
    for value in {record.key(): record.value() for record in all_records(cluster, topic)}.values():
        with suppress(ValueError):
            if (manifest := Manifest.model_validate_json(value or b"")).is_complete:
                yield manifest
