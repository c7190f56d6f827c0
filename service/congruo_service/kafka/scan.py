"""Reads a range of offsets to its end."""

from collections.abc import Generator
from typing import cast

from confluent_kafka import Consumer, KafkaError, Message, TopicPartition

from congruo import Code, Error
from congruo_service.kafka.clients import take, trying_to, unavailable

BATCH_RECORDS = 2500

_OUT_OF_RANGE = (KafkaError._AUTO_OFFSET_RESET, KafkaError.OFFSET_OUT_OF_RANGE)


def offset_of(message: Message) -> int:
    return cast(int, message.offset())


def partition_of(message: Message) -> int:
    return cast(int, message.partition())


def is_end_of_partition(message: Message) -> bool:
    """False for a record. A consumer returns errors among its records, and those are raised."""
    error = message.error()
    if error is None:
        return False
    if error.code() == KafkaError._PARTITION_EOF:
        return True
    if error.code() in _OUT_OF_RANGE:
        raise Error(
            Code.HISTORY_TRUNCATED,
            f"partition {message.partition()} of {message.topic()} has lost records",
        )
    raise unavailable(f"read {message.topic() or 'from Kafka'}", error)


def scan(
    consumer: Consumer, topic: str, partition: int, start: int, end: int
) -> Generator[list[Message], None, None]:
    """The committed records in [start, end), waiting out any open transaction among them.

    While nothing arrives it yields empty batches, so the caller decides how long to wait. Markers
    take offsets too, so the scan ends on a record, or an end of partition, at or past its bound.
    """
    with trying_to(f"read {topic}"):
        consumer.assign([TopicPartition(topic, partition, start)])
        try:
            while start < end:
                messages = take(consumer, min(BATCH_RECORDS, end - start), 0.1)
                records = [m for m in messages if not m.error() or not is_end_of_partition(m)]
                if messages:
                    start = offset_of(messages[-1]) + (messages[-1].error() is None)
                while records and offset_of(records[-1]) >= end:
                    records.pop()
                yield records
        finally:
            consumer.unassign()
