"""Brings the local copy up to the changelog's true end, and finds where the input resumes."""

from collections.abc import Generator, Sequence
from contextlib import closing

from congruo import Code, Error
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.kafka import changelog
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.scan import offset_of
from congruo_service.state.store import Store
from congruo_service.state.table import Table


def restore(
    cluster: Cluster, table: Table, store: Store, partitions: Sequence[int]
) -> Generator[None, None, None]:
    """Yields often, so that the caller stays in its group, and can stop.

    Reading to the true end waits out a transaction that the last owner left open. What that owner
    writes past the end can never commit, since it has lost its place in the group.
    """
    tombstone_ms = int(cluster.config(table.changelog)["delete.retention.ms"])
    for partition in partitions:
        store.drop_if_stale(partition, tombstone_ms / 1000)
    reached = {partition: store.position(partition) for partition in partitions}
    # The end moves on if there is already a newer owner. Compaction may then have removed rows
    # before the old end, so a copy that stopped there would lack them.
    while (ends := cluster.ends(table.changelog, partitions)) != reached:
        yield from _copy(cluster, table, store, reached, ends)
    table.report_restore(0)
    if partitions and not any(store.get(partition, CHECKPOINT_KEY) for partition in partitions):
        yield from table.check_first_write()


def resume_offsets(
    cluster: Cluster,
    table: Table,
    store: Store,
    partitions: Sequence[int],
    topics: tuple[Topic, Topic],
) -> dict[int, int]:
    """From the checkpoints. Group offsets can expire or be reset, so they are not used for this.

    `topics` are the input and the changelog.
    """
    cluster.check_same(*topics)
    starts, ends = cluster.starts(table.input, partitions), cluster.ends(table.input, partitions)
    (source, own), offsets = topics, {}
    for partition in partitions:
        offset = table.first_offset(starts[partition])
        if stored := store.get(partition, CHECKPOINT_KEY):
            checkpoint = table.decode_checkpoint(stored)
            held = range(starts[partition], ends[partition] + 1)
            offset = table.resume_at(partition, checkpoint, source, held)
            if checkpoint.changelog_topic_id != own.id:
                raise table.replaced(own.name)
        offsets[partition] = offset
    for partition, offset in offsets.items():
        if not starts[partition] <= offset <= ends[partition]:
            raise table.overtaken(partition, offset, starts[partition], ends[partition])
    return offsets


def _copy(
    cluster: Cluster, table: Table, store: Store, reached: dict[int, int], ends: dict[int, int]
) -> Generator[None, None, None]:
    topic = table.changelog
    if any(reached[partition] > end for partition, end in ends.items()):
        store.damaged = True
        raise Error(Code.UNAVAILABLE, f"the local state is ahead of {topic}, and will be restored")
    with closing(changelog.reader(cluster)) as consumer:
        for partition, end in ends.items():
            batches = changelog.read(consumer, topic, partition, reached[partition], end)
            with closing(batches):
                for records in batches:
                    if records:
                        rows = [(partition, r.key() or b"", r.value()) for r in records]
                        for _, key, value in rows:
                            if key == CHECKPOINT_KEY:
                                table.decode_checkpoint(value or b"")
                            elif value is not None:
                                table.check_row(key, value)
                        reached[partition] = offset_of(records[-1]) + 1
                        store.write(rows, {partition: reached[partition]})
                    table.report_restore(sum(ends.values()) - sum(reached.values()))
                    yield
            reached[partition] = end
