"""Keeps a worker from adding to state that has another seed, a later format or another log.

A restore checks every record that it reads. A worker whose own partitions are empty checks the
other partitions instead. If those are empty too, it checks the seeds of the other workers.
"""

import json
from collections.abc import Generator
from contextlib import closing

from confluent_kafka import Message

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.sketch import row
from congruo.sketch.history import History
from congruo_schemas.changelog import (
    CHECKPOINT_KEY,
    FORGOTTEN_KEY,
    FORMAT,
    HISTORY_PREFIX,
    is_row_key,
)
from congruo_service.kafka import changelog
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.names import LOG_HEADER


def check_record(key: bytes, value: bytes, field: Field) -> None:
    if key == CHECKPOINT_KEY:
        check_checkpoint(value, field)
    elif key.startswith(HISTORY_PREFIX):
        History.decode(value)
    elif key != FORGOTTEN_KEY:
        row.check_header(value, field)


def check_checkpoint(value: bytes, field: Field) -> None:
    # A later format may have other fields, so the model must not see it first.
    try:
        checkpoint = json.loads(value)
        version = checkpoint["format"]
        seed_id = bytes.fromhex(checkpoint["seed_id"]) if version <= FORMAT else b""
    except (ValueError, KeyError, TypeError):
        raise Error(
            Code.INCOMPATIBLE_STATE,
            "a stored checkpoint is damaged, or has a later format; "
            "upgrade, or stop the workers and run `congruo reset`",
        ) from None
    if version > FORMAT:
        raise Error(
            Code.INCOMPATIBLE_STATE,
            f"a checkpoint has format {version}, and this release reads {FORMAT}; upgrade it",
        )
    row.check_compatible(row.FORMAT, seed_id, field)


def check_changelog(cluster: Cluster, field: Field) -> Generator[None, None, bool]:
    """Checks the first row or checkpoint, and returns whether there is one. It yields often.

    Compaction may leave other records before it, which do not name their seed.
    """
    topic = cluster.names.sketches
    with closing(changelog.batches(cluster, topic, cluster.ends(topic))) as batches:
        for records in batches:
            for key, value in ((record.key() or b"", record.value()) for record in records):
                if value is not None and (key == CHECKPOINT_KEY or is_row_key(key)):
                    check_record(key, value, field)
                    return True
            yield
    return False


def check_before_first_write(cluster: Cluster, field: Field) -> Generator[None, None, None]:
    # The members come first, so that a worker which writes and then leaves is seen either way.
    seeds = {member.seed_id for member in cluster.folds()}
    if (yield from check_changelog(cluster, field)):
        return
    if seeds - {field.seed_id.hex()}:
        raise Error(
            Code.UNAVAILABLE, "the workers have different seeds; give all the same CONGRUO_SEED"
        )
    yield from _check_no_leftovers(cluster)


def _check_no_leftovers(cluster: Cluster) -> Generator[None, None, None]:
    """Raises if the outputs have sets of an earlier points topic, which nothing would remove."""
    names = cluster.names
    ours = cluster.topic(names.points).id.encode()
    for topic in cluster.existing([names.signatures, names.catalog_members]).values():
        with closing(_first_records(cluster, topic)) as records:
            for record in records:
                headers = {} if record is None else dict(record.headers() or ())
                if headers.get(LOG_HEADER, ours) != ours:
                    raise Error(
                        Code.HISTORY_TRUNCATED,
                        f"the topic {names.points} was deleted and made again, and {topic.name} "
                        "still has the old one's sets; stop the workers and run `congruo reset`",
                    )
                yield


def _first_records(cluster: Cluster, topic: Topic) -> Generator[Message | None, None, None]:
    """The first record of each partition that has one. It yields None while it waits."""
    ends = cluster.ends(topic.name, range(topic.partitions))
    if not any(ends.values()):
        return
    with closing(changelog.reader(cluster)) as consumer:
        for partition, end in ends.items():
            with closing(changelog.read(consumer, topic.name, partition, 0, end)) as batches:
                for records in batches:
                    yield records[0] if records else None
                    if records:
                        break
