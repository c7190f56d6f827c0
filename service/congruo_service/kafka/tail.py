"""Follows topics as they grow, outside any consumer group."""

import time

from confluent_kafka import OFFSET_BEGINNING, Message, TopicPartition

from congruo import Error
from congruo_service.kafka import clients, topics
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.scan import is_end_of_partition


class Tail:
    """The records written to some topics after it was made, or from their start."""

    def __init__(self, cluster: Cluster, names: list[str], from_start: bool = False) -> None:
        places = []
        for topic in topics.ensure(cluster, names).values():
            ends = _ends(cluster, topic)
            places += [
                TopicPartition(topic.name, partition, OFFSET_BEGINNING if from_start else end)
                for partition, end in ends.items()
            ]
        self._consumer = clients.consumer(
            cluster.settings, cluster.names.reader_group, fixed={"auto.offset.reset": "earliest"}
        )
        self._consumer.assign(places)

    def poll(self, timeout: float) -> list[Message]:
        """What has arrived. It may return nothing before the timeout."""
        with clients.trying_to("read from Kafka"):
            messages = clients.take(self._consumer, 1000, timeout)
        return [message for message in messages if not is_end_of_partition(message)]

    def close(self) -> None:
        self._consumer.close()


def _ends(cluster: Cluster, topic: Topic) -> dict[int, int]:
    """The end offsets. It retries: a new topic is listed before its partitions have leaders."""
    deadline = time.monotonic() + clients.TIMEOUT_SECONDS
    while True:
        try:
            return cluster.ends(topic.name, range(topic.partitions))
        except Error:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)
