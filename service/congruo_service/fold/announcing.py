"""Tells each changed set's signer, in the commit that changes the set's row."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress

from confluent_kafka import Message

from congruo_schemas.changes import ChangedSets, home_partition
from congruo_schemas.points import COMPLETE_HEADER
from congruo_service.kafka.cluster import Topic
from congruo_service.kafka.scan import has_header
from congruo_service.state.processor import OutputRecord

_SETS_IN_A_RECORD = 100
"""So few that the longest ids fit a broker's default limit."""


def completed_keys(records: list[Message]) -> set[bytes | None]:
    """The ids of the sets that some event asks to have signed at once."""
    # Most records have no headers, and this passes over them without a Python call for each.
    with suppress(UnicodeDecodeError, SystemError):
        records = list(filter(Message.headers, records))
    return {record.key() for record in records if has_header(record, COMPLETE_HEADER)}


def announcements(
    changed: Iterable[bytes], complete: Collection[bytes | None], topic: Topic
) -> Iterator[OutputRecord]:
    groups: dict[tuple[int, bool], list[str]] = defaultdict(list)
    for key in changed:
        groups[home_partition(key, topic.partitions), key in complete].append(key.decode())
    for (partition, is_complete), names in groups.items():
        for start in range(0, len(names), _SETS_IN_A_RECORD):
            some = names[start : start + _SETS_IN_A_RECORD]
            value = ChangedSets(complete=some) if is_complete else ChangedSets(sets=some)
            yield OutputRecord(topic.name, None, value.to_bytes(), partition=partition)
