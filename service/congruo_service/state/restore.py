"""Brings the local copy up to the changelog's true end, and finds where the input resumes."""

from collections.abc import Generator, Mapping, Sequence
from contextlib import closing

from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.kafka import changelog
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.monitoring import metrics
from congruo_service.state.replica import Replica
from congruo_service.state.table import Table


def restore(
    cluster: Cluster, table: Table, replica: Replica, partitions: Sequence[int]
) -> Generator[None, None, None]:
    """Ends by owning them. Yields often, so that the caller stays in its group, and can stop.

    Reading to the true end waits out a transaction that the last owner left open. What that owner
    writes past the end can never commit, since it has lost its place in the group.
    """
    replica.drop_stale(partitions)
    # The end moves on if there is already a newer owner. Compaction may then have removed rows
    # before the old end, so a copy that stopped there would lack them.
    while True:
        reached, ends = replica.positions(partitions), cluster.ends(table.changelog, partitions)
        replica.check_not_ahead(reached, ends)
        if reached == ends and replica.own(ends):
            break
        with (
            closing(changelog.reader(cluster)) as consumer,
            closing(replica.copy(consumer, ends)) as steps,
        ):
            for left in steps:
                table.report_restore(left)
                yield
        metrics.RESTORED.labels(table.name).inc(sum(ends.values()) - sum(reached.values()))
    table.report_restore(0)
    if partitions and not any(replica.store.get(each, CHECKPOINT_KEY) for each in partitions):
        yield from table.check_first_write()


def resume_offsets(
    cluster: Cluster,
    table: Table,
    checkpoints: Mapping[int, bytes | None],
    topics: tuple[Topic, Topic],
) -> dict[int, int]:
    """From the checkpoints. Group offsets can expire or be reset, so they are not used for this.

    `topics` are the input and the changelog.
    """
    cluster.check_same(*topics)
    starts, ends = cluster.starts(table.input, checkpoints), cluster.ends(table.input, checkpoints)
    (source, own), offsets = topics, {}
    for partition, stored in checkpoints.items():
        offset = table.first_offset(starts[partition])
        if stored:
            checkpoint = table.decode_checkpoint(stored)
            kept = range(starts[partition], ends[partition] + 1)
            offset = table.resume_at(partition, checkpoint, source, kept)
            if checkpoint.changelog_topic_id != own.id:
                raise table.replaced(own.name)
        offsets[partition] = offset
    for partition, offset in offsets.items():
        if not starts[partition] <= offset <= ends[partition]:
            raise table.overtaken(partition, offset, starts[partition], ends[partition])
    return offsets
