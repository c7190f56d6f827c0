"""Finds the stored sets that a reset could not rebuild.

A points topic that starts at offset 0 need not hold a set's events: it may have been made again, or
be a copy of a log that had begun to expire. Topic ids show whether the state came from this very
topic. If not, the log is folded again, and each stored row must come out of it.
"""

import json
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, suppress

from confluent_kafka import Message

from congruo import Error
from congruo.algebra.field import Field
from congruo.errors import quote
from congruo.sketch import row
from congruo.sketch.piece_table import PieceTable, by_key
from congruo_schemas.changelog import CHECKPOINT_KEY, Checkpoint, is_row_key
from congruo_schemas.snapshots import Manifest
from congruo_service.kafka import changelog, clients
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.fetches import SMALL_FETCHES
from congruo_service.kafka.names import LOG_HEADER
from congruo_service.text import counted

_SETS_NAMED = 5


def not_in_the_log(cluster: Cluster, points: Topic, field: Field) -> set[bytes]:
    """For a log that has neither expired nor been compacted."""
    folded, ends = checkpoints(cluster), cluster.ends(points.name, range(points.partitions))
    others: dict[int | None, dict[bytes | None, bytes]] = {
        partition: {}
        for partition, each in folded.items()
        if not each
        or each.points_topic_id != points.id
        or each.next_offset > ends.get(partition, 0)
    }
    for record in records(cluster, cluster.names.sketches) if others else ():
        if record.partition() in others and is_row_key(record.key()):
            others[record.partition()][record.key()] = record.value() or b""
    lost = set()
    for partition in folded.keys() & others.keys():
        rows = _not_refolded(cluster, partition, ends.get(partition, 0), others[partition], field)
        lost |= {key for key, stored in rows.items() if key and not _is_empty(stored, field)}
    # The rows answer for a signature or a snapshot only if they are at least as new.
    with_rows = {key for rows in others.values() for key in rows}
    reached = {partition: each.next_offset for partition, each in folded.items() if each}
    for key, topic_id, at in (*signed_sets(cluster), *_saved_sets(cluster)):
        is_newer = any(offset > reached.get(each, 0) for each, offset in at.items())
        if topic_id not in (None, points.id) and (is_newer or key not in with_rows):
            lost.add(key)
    return lost


def not_in_snapshots(cluster: Cluster, points: Topic, starts: dict[int, int]) -> set[bytes]:
    """The signed sets that need a snapshot, since their log has expired, and have none."""
    names, needs_one = cluster.names, dict[tuple[bytes | None, int], bool]()
    for record in records(cluster, names.sketches):
        if is_row_key(key := record.key()) and (stored := record.value()):
            partition = record.partition() or 0
            has_expired = row.span(stored)[0] < starts.get(partition, 0)
            needs_one[key, partition] = has_expired and row.is_outgrown(stored)
    ids = [(points.id, topic.id) for topic in cluster.existing([names.snapshots]).values()]
    saved = {
        each.set.encode()
        for each in _manifests(cluster)
        if (each.points_topic_id, each.snapshots_topic_id) in ids
    }
    large = {key for (key, _), needs in needs_one.items() if needs}
    return {key for key, _, _ in signed_sets(cluster) if key in large} - saved


def checkpoints(cluster: Cluster) -> dict[int, Checkpoint | None]:
    """By partition. None for one that is damaged, or has a later format."""
    found: dict[int, Checkpoint | None] = {}
    for record in records(cluster, cluster.names.sketches):
        if record.key() == CHECKPOINT_KEY:
            partition = record.partition() or 0
            found[partition] = None
            with suppress(ValueError):
                found[partition] = Checkpoint.model_validate_json(record.value() or b"")
    return found


def signed_sets(cluster: Cluster) -> Iterator[tuple[bytes, str | None, dict[int, int]]]:
    """Each with the id of its points topic, where the record gives one, and its offsets there."""
    latest = {
        record.key(): record.value() and dict(record.headers() or ())
        for record in records(cluster, cluster.names.signatures)
    }
    for key, headers in latest.items():
        if key and isinstance(headers, dict):
            topic_id, at = headers.get(LOG_HEADER), json.loads(headers.get("at") or "{}")
            topic_id = topic_id.decode() if isinstance(topic_id, bytes) else None
            yield key, topic_id, {int(each): offset for each, offset in at.items()}


def records(cluster: Cluster, name: str) -> Iterator[Message]:
    """None, if there is no such topic."""
    for topic in cluster.existing([name]).values():
        with closing(changelog.reader(cluster)) as consumer:
            for partition, end in cluster.ends(name, range(topic.partitions)).items():
                for batch in changelog.read(consumer, name, partition, 0, end):
                    yield from batch


def in_words(keys: Collection[bytes]) -> str:
    some = ", ".join(quote(key.decode(errors="replace")) for key in sorted(keys)[:_SETS_NAMED])
    return f"{counted(len(keys), 'set')} ({some}{', …' * (len(keys) > _SETS_NAMED)})"


def _not_refolded(
    cluster: Cluster, partition: int, end: int, stored: dict[bytes | None, bytes], field: Field
) -> dict[bytes | None, bytes]:
    """The rows that the fold of this partition never comes to. The log may go on after one."""
    wanted, refolded = dict(stored), dict[bytes | None, bytes]()
    table = PieceTable(field, lambda _, key: refolded.get(key))
    reader = clients.consumer(cluster.settings, cluster.names.reader_group, fixed=SMALL_FETCHES)
    with closing(reader):
        for batch in changelog.read(reader, cluster.names.points, partition, 0, end) if end else ():
            for key, own in by_key(batch, wanted).items():
                while own and key in wanted:
                    # A clear starts the count again, so no longer step could be sure to stop there.
                    target, count = row.events(wanted[key]), row.events(refolded.get(key, b""))
                    step = max(1, target - count if count < target else target)
                    list(table.fold(own[:step]))
                    del own[:step]
                    refolded |= {each: now for _, each, now in table.drain().rows}
                    if row.hold_the_same(wanted[key], refolded.get(key, b"")):
                        del wanted[key]
    return wanted


def _is_empty(stored: bytes, field: Field) -> bool:
    with suppress(Error):
        return not row.decode(stored, field).sketch.dimensions
    return False


def _saved_sets(cluster: Cluster) -> Iterable[tuple[bytes, str | None, dict[int, int]]]:
    found = _manifests(cluster)
    return [(each.set.encode(), each.points_topic_id, each.at) for each in found if each.runs]


def _manifests(cluster: Cluster) -> Iterator[Manifest]:
    """The complete ones."""
    topic = cluster.names.snapshot_manifests
    for value in {record.key(): record.value() for record in records(cluster, topic)}.values():
        with suppress(ValueError):
            if (manifest := Manifest.model_validate_json(value or b"")).is_complete:
                yield manifest
