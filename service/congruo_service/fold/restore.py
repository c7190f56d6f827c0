"""Brings the local copy up to the changelog's true end, and finds where the fold resumes."""

from collections.abc import Generator, Sequence
from contextlib import closing

from congruo import Code, Error
from congruo.field import Field
from congruo_schemas.changelog import CHECKPOINT_KEY, Checkpoint
from congruo_service import metrics
from congruo_service.fold import changelog, origin
from congruo_service.fold.store import Store
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.scan import offset_of


def restore(
    cluster: Cluster, store: Store, field: Field, partitions: Sequence[int]
) -> Generator[None, None, None]:
    """Yields often, so that the caller stays in its group, and can stop.

    Reading to the true end waits out a transaction that the last owner left open. What that owner
    writes past the end can never commit, since it has lost its place in the group.
    """
    reached = {partition: store.position(partition) for partition in partitions}
    # The end moves on if there is already a newer owner. Compaction may then have removed rows
    # before the old end, so a copy that stopped there would lack them.
    while (ends := cluster.ends(cluster.names.sketches, partitions)) != reached:
        yield from _copy(cluster, store, field, reached, ends)
    metrics.RESTORE_REMAINING.set(0)
    if partitions and not any(store.get(partition, CHECKPOINT_KEY) for partition in partitions):
        yield from origin.check_before_first_write(cluster, field)


def resume_offsets(
    cluster: Cluster,
    store: Store,
    field: Field,
    partitions: Sequence[int],
    points: Topic,
    own: Topic,
) -> dict[int, int]:
    """The first offsets not yet folded. Group offsets expire and get reset, so they have no say."""
    cluster.check_same(points, own)
    starts, ends = cluster.starts(points.name, partitions), cluster.ends(points.name, partitions)
    offsets = {each: _checkpointed(store, field, each, points, own) for each in partitions}
    for partition, offset in offsets.items():
        if not starts[partition] <= offset <= ends[partition]:
            raise Error(
                Code.HISTORY_TRUNCATED,
                f"the fold has stopped at offset {offset:,} of partition {partition}, but "
                f"{points.name} now holds only {starts[partition]:,} to {ends[partition]:,}, so "
                f"events are lost; delete {points.name}, let a worker make it again, stop the "
                "workers, run `congruo reset` and send the sets again",
            )
    return offsets


def _copy(
    cluster: Cluster, store: Store, field: Field, reached: dict[int, int], ends: dict[int, int]
) -> Generator[None, None, None]:
    topic = cluster.names.sketches
    if any(reached[partition] > end for partition, end in ends.items()):
        store.damaged = True
        raise Error(Code.UNAVAILABLE, f"the local state is ahead of {topic}, and will be restored")
    with closing(changelog.reader(cluster)) as consumer:
        for partition, end in ends.items():
            batches = changelog.read(consumer, topic, partition, reached[partition], end)
            with closing(batches):
                for records in batches:
                    if records:
                        rows = [(partition, r.key() or b"", r.value() or b"") for r in records]
                        for _, key, value in rows:
                            origin.check_record(key, value, field)
                        reached[partition] = offset_of(records[-1]) + 1
                        store.write(rows, {partition: reached[partition]})
                    metrics.RESTORE_REMAINING.set(sum(ends.values()) - sum(reached.values()))
                    yield
            reached[partition] = end


def _checkpointed(store: Store, field: Field, partition: int, points: Topic, own: Topic) -> int:
    stored = store.get(partition, CHECKPOINT_KEY)
    if stored is None:
        return 0
    origin.check_record(CHECKPOINT_KEY, stored, field)
    checkpoint = Checkpoint.model_validate_json(stored)
    for topic, named in ((points, checkpoint.points_topic_id), (own, checkpoint.sketches_topic_id)):
        if topic.id != named:
            raise Error(
                Code.HISTORY_TRUNCATED,
                f"the topic {topic.name} was deleted and made again, so the sketches no longer "
                "match the log; stop the workers and run `congruo reset` to fold it afresh",
            )
    return checkpoint.next_offset
