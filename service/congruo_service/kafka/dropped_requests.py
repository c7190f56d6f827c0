"""The mark before which requests are refused: the offsets of a group that nobody joins."""

from contextlib import closing

from confluent_kafka import TopicPartition

from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster


def drop_all(cluster: Cluster) -> dict[int, int]:
    """Moves the mark to the end of the requests topic, and returns it."""
    topic = cluster.topic(cluster.names.requests)
    ends = cluster.ends(topic.name, range(topic.partitions))
    # The id keeps the mark from applying to a topic that is made again.
    places = [TopicPartition(topic.name, each, end, topic.id) for each, end in ends.items()]
    action = f"commit the offsets of {cluster.names.dropped_group}"
    consumer = clients.consumer(cluster.settings, cluster.names.dropped_group)
    with closing(consumer), clients.trying_to(action):
        for place in consumer.commit(offsets=places, asynchronous=False):
            if place.error:
                raise clients.unavailable(action, place.error)
    return ends


def read_mark(cluster: Cluster) -> dict[int, int]:
    topic = cluster.topic(cluster.names.requests)
    places = cluster.committed(cluster.names.dropped_group, topic)
    return {place.partition: place.offset for place in places if place.metadata == topic.id}
