"""Reads a range of offsets to its end."""

from collections.abc import Generator
from contextlib import closing, suppress
from typing import cast

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from congruo import Code, Error
from congruo_service.kafka.clients import take, trying_to, unavailable

BATCH_RECORDS = 2500

_FIRST_WAIT_SECONDS, _WAIT_SECONDS = 0.03, 0.1
_OUT_OF_RANGE = (KafkaError._AUTO_OFFSET_RESET, KafkaError.OFFSET_OUT_OF_RANGE)


def offset_of(message: Message) -> int:
    return cast(int, message.offset())


def partition_of(message: Message) -> int:
    return cast(int, message.partition())


def place_of(record: Message) -> str:
    return f"offset {record.offset()} in partition {record.partition()} of {record.topic()}"


def headers_of(record: Message) -> list[tuple[str, bytes | None]]:
    """An empty list if some header's name is not UTF-8, since the client then reads none."""
    try:
        return cast("list[tuple[str, bytes | None]]", record.headers() or [])
    except (UnicodeDecodeError, SystemError):
        return []


def has_header(record: Message, name: str) -> bool:
    return name in dict(headers_of(record))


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


def without_notices(messages: list[Message]) -> list[Message]:
    """Drops the ends of partitions from among the messages, and raises any error."""
    if not any(map(Message.error, messages)):
        return messages
    return [each for each in messages if not is_end_of_partition(each)]


def scan(
    consumer: Consumer, topic: str, partition: int, start: int, end: int
) -> Generator[list[Message], None, None]:
    """The committed records in [start, end), waiting out any open transaction among them.

    While nothing arrives it yields empty batches, so the caller decides how long to wait. Markers
    take offsets too, so the scan ends on a record, or an end of partition, at or past its bound.
    """
    with closing(scan_with_notices(consumer, topic, partition, start, end)) as batches:
        yield from map(without_notices, batches)


def scan_with_notices(
    consumer: Consumer, topic: str, partition: int, start: int, end: int
) -> Generator[list[Message], None, None]:
    """As `scan`, but it leaves ends of partitions and errors among the records, which is quicker.

    Those have no key, so the caller must pass each message without one to `without_notices`.
    """
    with trying_to(f"read {topic}"):
        consumer.assign([TopicPartition(topic, partition, start)])
        try:
            is_first = True
            while start < end:
                wait = _FIRST_WAIT_SECONDS if is_first else _WAIT_SECONDS
                if records := take(consumer, min(BATCH_RECORDS, end - start), wait):
                    start = offset_of(records[-1]) + (records[-1].error() is None)
                elif is_first:
                    _find_leaders(consumer, topic)
                if start >= end:
                    # Here, so that an error cannot end the scan and be dropped as out of range.
                    records = without_notices(records)
                while records and offset_of(records[-1]) >= end:
                    records.pop()
                is_first = False
                yield records
        finally:
            consumer.unassign()


def _find_leaders(consumer: Consumer, topic: str) -> None:
    """A connected consumer would look up a new topic only at its next one-second tick."""
    with suppress(KafkaException):
        consumer.list_topics(topic, _WAIT_SECONDS)
