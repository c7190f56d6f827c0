"""What the cluster says that this principal may do with some topics."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import AclOperation, TopicDescription

from congruo_service.kafka import clients
from congruo_service.kafka.clients import TIMEOUT_SECONDS
from congruo_service.kafka.cluster import Cluster


@dataclass
class Seen:
    """A topic that is in neither field is one that this principal may not describe."""

    topics: dict[str, TopicDescription] = field(default_factory=dict)
    missing: set[str] = field(default_factory=set)

    def may(self, operation: AclOperation, name: str) -> bool:
        """A cluster that does not say is believed to allow it."""
        if name not in self.topics:
            return False
        allowed = self.topics[name].authorized_operations
        return allowed is None or operation in allowed


def describe(cluster: Cluster, names: Iterable[str]) -> Seen:
    seen, wanted = Seen(), TopicCollection(list(names))
    answers = cluster.admin.describe_topics(
        wanted, include_authorized_operations=True, request_timeout=TIMEOUT_SECONDS
    )
    for name, answer in answers.items():
        with cluster.trying_to(f"describe the topic {name}"):
            try:
                seen.topics[name] = answer.result()
            except KafkaException as error:
                if error.args[0].code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
                    seen.missing.add(name)
                elif error.args[0].code() not in clients.DENIED:
                    raise
    return seen
