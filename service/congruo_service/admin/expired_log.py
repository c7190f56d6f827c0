"""Once the log has begun to expire, the sketches and snapshots are the only record of its sets."""

from congruo import Code, Error
from congruo_schemas.changelog import is_row_key
from congruo_service.admin import stored_sets
from congruo_service.kafka import changelog, holes, topic_checks, topics
from congruo_service.kafka.cluster import Cluster, Topic

SAVE_THEM = "If these topics are copies, run `congruo export` on the original deployment"


def topics_to_keep(cluster: Cluster, points: Topic) -> list[str]:
    """The topics that a reset must spare and rebuild from. It spares none while the log is whole.

    Raises `history_truncated`, and says what would be lost, if they are not fit for that.
    """
    names = cluster.names
    starts = cluster.starts(points.name)
    if not (loss := _first_loss(cluster, points, starts)):
        return []
    kept = [names.sketches, names.snapshots, names.snapshot_manifests]
    if problem := _why_unfit(cluster, points, starts, kept):
        raise Error(
            Code.HISTORY_TRUNCATED,
            f"{loss}, and {problem}. "
            f"A reset would lose the expired events of {_known_sets(cluster)}. "
            f"{SAVE_THEM}. To give up every set, {topic_checks.how_to_start_over(names)}",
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
    folded, ids = dict[int, int](), [each.id for each in cluster.existing([sketches]).values()]
    for partition, checkpoint in stored_sets.checkpoints(cluster).items():
        if checkpoint is None:
            return f"{sketches} is damaged, or has a later format"
        if checkpoint.points_topic_id != points.id or checkpoint.sketches_topic_id not in ids:
            return f"{sketches} is a copy, or comes from an earlier {points.name}"
        folded[partition] = checkpoint.next_offset
    for partition, start in starts.items():
        if (offset := folded.get(partition, 0)) < start:
            return f"{sketches} holds partition {partition} only up to offset {offset:,}"
    return ""


def _known_sets(cluster: Cluster) -> str:
    names = cluster.names
    are_there = {
        (key, topic, record.partition()): record.value() is not None
        for topic in (names.sketches, names.signatures)
        for record in changelog.all_records(cluster, topic)
        if (key := record.key()) and is_row_key(key)
    }
    keys = {key for (key, _, _), is_there in are_there.items() if is_there}
    return f"up to {stored_sets.in_words(keys)}" if keys else "sets that nothing names any more"
