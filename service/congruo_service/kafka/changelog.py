"""Reads a compacted topic, waiting for any open transaction in it to end or time out."""

import time
from collections.abc import Generator, Mapping
from contextlib import closing

from confluent_kafka import Consumer, Message

from congruo import Code, Error
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.scan import scan

PATIENCE_SECONDS = 30


def reader(cluster: Cluster) -> Consumer:
    # Compaction may have moved the start. It removes only rows that later ones replace.
    properties = {"auto.offset.reset": "earliest", "fetch.wait.max.ms": 10}
    return clients.consumer(cluster.settings, cluster.names.reader_group, fixed=properties)


def read(
    consumer: Consumer, topic: str, partition: int, start: int, end: int
) -> Generator[list[Message], None, None]:
    """As `scan`, but raises `unavailable` after a long silence."""
    heard = time.monotonic()
    with closing(scan(consumer, topic, partition, start, end)) as found:
        for batch in found:
            if batch:
                heard = time.monotonic()
            elif time.monotonic() - heard > PATIENCE_SECONDS:
                raise Error(
                    Code.UNAVAILABLE,
                    f"partition {partition} of {topic} has given nothing for {PATIENCE_SECONDS} s; "
                    "if a transaction hangs there, find it with Kafka's `kafka-transactions.sh "
                    "find-hanging`, and end it with that tool's `abort`",
                )
            yield batch


def batches(
    cluster: Cluster, topic: str, ends: Mapping[int, int], starts: Mapping[int, int] | None = None
) -> Generator[list[Message], None, None]:
    """As `read`, for one partition after another. By default each is read from its start."""
    if not any(ends.values()):
        return
    with closing(reader(cluster)) as consumer:
        for partition, end in ends.items():
            start = starts.get(partition, 0) if starts else 0
            yield from read(consumer, topic, partition, start, end)


def records(
    cluster: Cluster, topic: str, ends: Mapping[int, int], starts: Mapping[int, int] | None = None
) -> Generator[Message, None, None]:
    """As `batches`, for a caller that has nothing to do while it waits."""
    with closing(batches(cluster, topic, ends, starts)) as found:
        for batch in found:
            yield from batch


def all_records(cluster: Cluster, topic: str) -> Generator[Message, None, None]:
    """The committed records of every partition, or none if there is no such topic."""
    if cluster.existing([topic]):
        starts = cluster.starts(topic)
        yield from records(cluster, topic, cluster.ends(topic, starts), starts)
