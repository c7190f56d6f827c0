"""Finds out whether compaction has ever removed records from a stretch of a log.

A reader sees the same gap in the offsets for a transaction's marker, an aborted record and a
removed one. But librdkafka's statistics count every record that it fetches, markers too, and with
`read_uncommitted` it skips none. So a stretch is whole if that count is as long as the stretch.
"""

import json
import time
from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

from confluent_kafka import TopicPartition

from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.fetches import SMALL_FETCHES
from congruo_service.kafka.scan import BATCH_RECORDS, is_end_of_partition

_REPORT_SECONDS = 0.05
_PATIENCE_SECONDS = 60


class _Report(NamedTuple):
    fetched: int
    next_offset: int


def removed_records(
    cluster: Cluster, topic: str, partition: int, start: int, end: int, small_fetches: bool = True
) -> Generator[bool, None, None]:
    """Yields False often, and ends with True if any is missing from [start, end) or just after."""
    reports = [_Report(0, start)]

    def note(statistics: str) -> None:
        partitions = json.loads(statistics)["topics"].get(topic, {}).get("partitions", {})
        if (own := partitions.get(str(partition))) and own["next_offset"] >= start:
            reports[:] = reports[-1], _Report(own["rxmsgs"], own["next_offset"])

    properties = {
        "isolation.level": "read_uncommitted",
        "stats_cb": note,
        "statistics.interval.ms": int(_REPORT_SECONDS * 1000),
        # It fetches only when its queue is empty, so the counts stand still when reading stops.
        "queued.min.messages": 1,
        **(SMALL_FETCHES if small_fetches else {}),
    }
    consumer = clients.consumer(cluster.settings, cluster.names.reader_group, fixed=properties)
    action = f"check {topic} for compaction"
    with closing(consumer), clients.trying_to(action):
        consumer.assign([TopicPartition(topic, partition, start)])
        reached, heard = start, time.monotonic()
        while time.monotonic() - heard < _PATIENCE_SECONDS:
            fetched, next_offset = reports[-1]
            # A report's offset may be older than its count, but never newer.
            if fetched < next_offset - start:
                yield True
                return
            if next_offset < end:
                if next_offset > reached:
                    reached, heard = next_offset, time.monotonic()
                messages = clients.take(consumer, BATCH_RECORDS, _REPORT_SECONDS)
            elif reports[0] != reports[-1]:
                time.sleep(3 * _REPORT_SECONDS)
                messages = consumer.consume(1, 0)
            elif fetched == next_offset - start:
                return
            else:
                raise clients.unavailable(action, "some records were fetched twice")
            for message in messages:
                is_end_of_partition(message)
            yield False
    raise clients.unavailable(action, f"nothing came for {_PATIENCE_SECONDS} s")
