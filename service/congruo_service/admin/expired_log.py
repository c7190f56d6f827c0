"""Once the log has begun to expire, the sketches and snapshots are the only record of its sets."""

from collections.abc import Iterator
from contextlib import closing

from confluent_kafka import Message
from pydantic import ValidationError

from congruo import Code, Error
from congruo.errors import quote
from congruo_schemas.changelog import CHECKPOINT_KEY, Checkpoint, is_row_key
from congruo_service.kafka import changelog, holes, topic_checks, topics
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.text import counted

_SETS_NAMED = 5


def topics_to_keep(cluster: Cluster, points: Topic) -> list[str]:
    """Those that a reset must spare, and rebuild the rest from. None, while the log is whole.

    Raises `history_truncated`, and says what would be lost, if they are not fit for that.
    """
    names = cluster.names
    starts = cluster.starts(points.name, range(points.partitions))
    if not (loss := _first_loss(cluster, points, starts)):
        return []
    kept = [names.sketches, names.snapshots, names.snapshot_manifests]
    if problem := _why_unfit(cluster, points, starts, kept):
        raise Error(
            Code.HISTORY_TRUNCATED,
            f"{loss}, and {problem}. "
            f"A reset would lose the expired events of {_known_sets(cluster)}. To give them up, "
            f"delete {points.name}, let a worker make it again, reset, and send the sets again",
        )
    return kept


def _first_loss(cluster: Cluster, points: Topic, starts: dict[int, int]) -> str:
    for partition, start in starts.items():
        if start:
            return f"partition {partition} of {points.name} starts at offset {start:,}"
    for partition, end in cluster.ends(points.name, starts).items():
        if end and any(holes.removed_records(cluster, points.name, partition, 0, end)):
            return f"compaction has removed records from partition {partition} of {points.name}"
    return ""


def _why_unfit(cluster: Cluster, points: Topic, starts: dict[int, int], kept: list[str]) -> str:
    sketches = cluster.names.sketches
    specs = [spec for spec in topics.specs(cluster.names) if spec.name in kept]
    if vital := [each for each in topic_checks.findings(cluster, specs) if each.is_vital]:
        return vital[0].problem
    folded: dict[int | None, int] = {}
    try:
        for record in _records(cluster, sketches):
            if record.key() == CHECKPOINT_KEY:
                checkpoint = Checkpoint.model_validate_json(record.value() or b"")
                if checkpoint.points_topic_id != points.id:
                    return f"{sketches} comes from an earlier topic of that name"
                folded[record.partition()] = checkpoint.next_offset
    except ValidationError:
        return f"{sketches} is damaged, or has a later format"
    for partition, start in starts.items():
        if (offset := folded.get(partition, 0)) < start:
            return f"{sketches} holds partition {partition} only up to offset {offset:,}"
    return ""


def _known_sets(cluster: Cluster) -> str:
    names = cluster.names
    keys = {
        key
        for topic in (names.sketches, names.signatures)
        for record in _records(cluster, topic)
        if (key := record.key()) and is_row_key(key)
    }
    if not keys:
        return "sets that nothing names any more"
    some = ", ".join(quote(key.decode(errors="replace")) for key in sorted(keys)[:_SETS_NAMED])
    return f"up to {counted(len(keys), 'known set')} ({some}{', …' * (len(keys) > _SETS_NAMED)})"


def _records(cluster: Cluster, name: str) -> Iterator[Message]:
    """None, if there is no such topic."""
    for topic in cluster.existing([name]).values():
        with closing(changelog.reader(cluster)) as consumer:
            for partition, end in cluster.ends(name, range(topic.partitions)).items():
                for records in changelog.read(consumer, name, partition, 0, end):
                    yield from records
