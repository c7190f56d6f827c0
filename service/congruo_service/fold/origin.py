"""A changelog has one seed, and a worker of another seed or an earlier format must not add to it.

A restore checks every record that it reads. That leaves the worker whose own partitions are empty:
it looks at the others, and if those are empty too, at who else might be first to write.
"""

import json
from collections.abc import Generator
from contextlib import closing

from congruo import Code, Error
from congruo.field import Field
from congruo.sketch import row
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.fold import changelog
from congruo_service.kafka.cluster import Cluster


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
    with closing(changelog.reader(cluster)) as consumer:
        for partition, end in ends.items():
            with closing(changelog.read(consumer, topic.name, partition, 0, end)) as batches:
                for records in batches:
                    if records:
                        check_record(records[0].key() or b"", records[0].value() or b"", field)
                        return True
                    yield
    return False


def check_before_first_write(cluster: Cluster, field: Field) -> Generator[None, None, None]:
    # In this order, so that one who writes and then leaves is seen either way.
    seeds = {member.seed_id for member in cluster.folds()}
    if not (yield from check_changelog(cluster, field)) and seeds - {field.seed_id.hex()}:
        raise Error(
            Code.UNAVAILABLE, "the workers have different seeds; give all the same CONGRUO_SEED"
        )
