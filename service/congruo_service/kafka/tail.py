"""Follows topics as they grow, outside any consumer group."""

from functools import partial

from confluent_kafka import OFFSET_BEGINNING, Message, TopicPartition

from congruo_service.kafka import clients, topics
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.scan import without_notices
from congruo_service.runtime.retry import block_until_available


class Tail:
    """The records written to some topics after it was made, or from their start."""

    def __init__(self, cluster: Cluster, names: list[str], from_start: bool = False) -> None:
        places = []
        for name in topics.ensure(cluster, names):
            # A new topic is listed before its partitions have leaders.
            ends = block_until_available(partial(cluster.ends, name), clients.TIMEOUT_SECONDS)
            places += [
                TopicPartition(name, partition, OFFSET_BEGINNING if from_start else end)
                for partition, end in ends.items()
            ]
        self._consumer = clients.consumer(
            cluster.settings, cluster.names.reader_group, fixed={"auto.offset.reset": "earliest"}
        )
        self._consumer.assign(places)

    def poll(self, timeout: float) -> list[Message]:
        """What has arrived. It may return nothing before the timeout."""
        with clients.trying_to("read from Kafka"):
            return without_notices(clients.take(self._consumer, 1000, timeout))

    def close(self) -> None:
        self._consumer.close()
