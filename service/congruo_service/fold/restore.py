"""Brings the local copy up to the changelog's true end, and finds where the fold resumes."""

import json
from collections.abc import Generator, Sequence
from contextlib import closing

from congruo import Code, Error
from congruo.field import Field
from congruo.sketch import row
from congruo_schemas.changelog import CHECKPOINT_KEY, Checkpoint
from congruo_service import metrics
from congruo_service.fold.store import Store
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.scan import offset_of, scan


def restore(
    cluster: Cluster, store: Store, field: Field, partitions: Sequence[int]
) -> Generator[None, None, None]:
    """Yields often, so that the caller stays in its group, and can stop.

    Reading to the true end waits out a transaction that the last owner left open. What that owner
    writes past the end can never commit, since it has lost its place in the group.
    """
    topic = cluster.names.sketches
    ends = cluster.ends(topic, partitions)
    reached = {partition: store.position(partition) for partition in partitions}
    if any(reached[partition] > end for partition, end in ends.items()):
        store.damaged = True
        raise Error(Code.UNAVAILABLE, f"the local state is ahead of {topic}, and will be restored")
    # Compaction may have moved the start. It removes only rows that later ones replace.
    properties = {"auto.offset.reset": "earliest", "fetch.wait.max.ms": 10}
    consumer = clients.consumer(cluster.settings, cluster.names.reader_group, fixed=properties)
    with closing(consumer):
        for partition, end in ends.items():
            with closing(scan(consumer, topic, partition, reached[partition], end)) as batches:
                for records in batches:
                    if records:
                        rows = [(partition, r.key() or b"", r.value() or b"") for r in records]
                        for _, key, value in rows:
                            _check_readable(key, value, field)
                        reached[partition] = offset_of(records[-1]) + 1
                        store.write(rows, {partition: reached[partition]})
                    metrics.RESTORE_REMAINING.set(sum(ends.values()) - sum(reached.values()))
                    yield
            reached[partition] = end
    metrics.RESTORE_REMAINING.set(0)


def resume_offset(store: Store, field: Field, partition: int, points: Topic, own: Topic) -> int:
    """The first offset not yet folded. Group offsets expire and get reset, so they have no say."""
    stored = store.get(partition, CHECKPOINT_KEY)
    if stored is None:
        return 0
    _check_readable(CHECKPOINT_KEY, stored, field)
    checkpoint = Checkpoint.model_validate_json(stored)
    for topic, named in ((points, checkpoint.points_topic_id), (own, checkpoint.sketches_topic_id)):
        if topic.id != named:
            raise Error(
                Code.HISTORY_TRUNCATED,
                f"the topic {topic.name} was deleted and made again, so the sketches no longer "
                f"match the log; stop the workers and delete {own.name} to fold it afresh",
            )
    return checkpoint.next_offset


def _check_readable(key: bytes, value: bytes, field: Field) -> None:
    if key != CHECKPOINT_KEY:
        row.check_header(value, field)
        return
    # A later format may have other fields, so the model must not see it first.
    checkpoint = json.loads(value)
    row.check_origin(checkpoint["format"], bytes.fromhex(checkpoint.get("seed_id", "")), field)
