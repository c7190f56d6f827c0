"""What the cluster says that this principal may do with some topics."""

from collections.abc import Iterable

from confluent_kafka import KafkaError, TopicCollection
from confluent_kafka.admin import AclOperation

from congruo import Error
from congruo_service.kafka.clients import TIMEOUT_SECONDS, is_denial
from congruo_service.kafka.cluster import Cluster


def on_topics(cluster: Cluster, names: Iterable[str]) -> dict[str, set[AclOperation]]:
    """A topic that is known not to exist is left out. A cluster that does not say allows all."""
    found = {}
    answers = cluster.admin.describe_topics(
        TopicCollection(list(names)),
        include_authorized_operations=True,
        request_timeout=TIMEOUT_SECONDS,
    )
    for name, answer in answers.items():
        try:
            action = f"describe the topic {name}"
            if topic := cluster.result(action, answer, KafkaError.UNKNOWN_TOPIC_OR_PART):
                allowed = topic.authorized_operations
                found[name] = set(AclOperation if allowed is None else allowed)
        except Error as error:
            if not is_denial(error):
                raise
            found[name] = set()
    return found
