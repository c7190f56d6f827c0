"""Reads a compacted topic, waiting for any open transaction in it to end or time out."""

import time
from collections.abc import Generator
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
    with closing(scan(consumer, topic, partition, start, end)) as batches:
        for records in batches:
            if records:
                heard = time.monotonic()
            elif time.monotonic() - heard > PATIENCE_SECONDS:
                raise Error(
                    Code.UNAVAILABLE,
                    f"partition {partition} of {topic} has given nothing for {PATIENCE_SECONDS} s; "
                    "if a transaction hangs there, find it with Kafka's `kafka-transactions.sh "
                    "find-hanging`, and end it with that tool's `abort`",
                )
            yield records
