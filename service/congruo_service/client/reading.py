"""Reads Congruo's output topics, outside any consumer group."""

from confluent_kafka import OFFSET_BEGINNING, Message, TopicPartition

from congruo_service.kafka import clients, topics
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.scan import is_end_of_partition


class Tail:
    """The records written to some topics after it was made, or from their start."""

    def __init__(self, cluster: Cluster, names: list[str], from_start: bool = False) -> None:
        places = []
        for topic in topics.ensure(cluster, names).values():
            ends = cluster.ends(topic.name, range(topic.partitions))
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
