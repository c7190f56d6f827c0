"""A changelog has one seed, and a worker of another seed or an earlier format must not add to it.

A restore checks every record that it reads. That leaves the worker whose own partitions are empty:
it looks at the others, and if those are empty too, at who else might be first to write.
"""

import json
import time
from collections.abc import Generator
from contextlib import closing

from confluent_kafka import Consumer

from congruo import Code, Error
from congruo.field import Field
from congruo.sketch import row
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.scan import scan

_PATIENCE_SECONDS = 30


def check_record(key: bytes, value: bytes, field: Field) -> None:
    if key != CHECKPOINT_KEY:
        row.check_header(value, field)
        return
    # A later format may have other fields, so the model must not see it first.
    try:
        checkpoint = json.loads(value)
        version = checkpoint["format"]
        seed_id = bytes.fromhex(checkpoint["seed_id"]) if version == row.FORMAT else b""
    except (ValueError, KeyError, TypeError):
        raise Error(
            Code.INCOMPATIBLE_STATE,
            "a stored checkpoint is damaged, or has a later format; "
            "upgrade, or stop the workers and run `congruo reset`",
        ) from None
    row.check_origin(version, seed_id, field)


def check_changelog(cluster: Cluster, field: Field) -> Generator[None, None, bool]:
    """Checks its first record, and returns whether it has one. Yields often."""
    topic = cluster.topic(cluster.names.sketches)
    ends = cluster.ends(topic.name, range(topic.partitions))
    if not any(ends.values()):
        return False
    deadline = time.monotonic() + _PATIENCE_SECONDS
    with closing(changelog_reader(cluster)) as consumer:
        for partition, end in ends.items():
            with closing(scan(consumer, topic.name, partition, 0, end)) as batches:
                for records in batches:
                    if records:
                        check_record(records[0].key() or b"", records[0].value() or b"", field)
                        return True
                    if time.monotonic() > deadline:
                        raise clients.unavailable(f"read {topic.name}", "a transaction is open")
                    yield
    return False


def check_before_first_write(cluster: Cluster, field: Field) -> Generator[None, None, None]:
    # In this order, so that one who writes and then leaves is seen either way.
    seeds = {member.seed_id for member in cluster.folds()}
    if not (yield from check_changelog(cluster, field)) and seeds - {field.seed_id.hex()}:
        raise Error(
            Code.UNAVAILABLE, "the workers have different seeds; give all the same CONGRUO_SEED"
        )


def changelog_reader(cluster: Cluster) -> Consumer:
    # Compaction may have moved the start. It removes only rows that later ones replace.
    properties = {"auto.offset.reset": "earliest", "fetch.wait.max.ms": 10}
    return clients.consumer(cluster.settings, cluster.names.reader_group, fixed=properties)
