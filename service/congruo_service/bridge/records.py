"""Reads a whole topic, outside any group."""

from collections.abc import Generator, Mapping
from contextlib import closing

from confluent_kafka import Message

from congruo_service.kafka import changelog
from congruo_service.kafka.cluster import Cluster, Topic


def between(
    cluster: Cluster, topic: str, starts: Mapping[int, int], ends: Mapping[int, int]
) -> Generator[Message, None, None]:
    with closing(changelog.reader(cluster)) as consumer:
        for each, end in ends.items():
            with closing(changelog.read(consumer, topic, each, starts.get(each, 0), end)) as read:
                for records in read:
                    yield from records


def all_of(cluster: Cluster, topic: Topic) -> Generator[Message, None, None]:
    partitions = range(topic.partitions)
    starts, ends = cluster.starts(topic.name, partitions), cluster.ends(topic.name, partitions)
    return between(cluster, topic.name, starts, ends)
