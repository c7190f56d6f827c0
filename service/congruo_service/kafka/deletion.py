"""Deletes topics and groups, for the commands that reset something."""

from collections.abc import Iterable

from confluent_kafka import KafkaError

from congruo import Code, Error
from congruo_service.kafka.clients import TIMEOUT_SECONDS
from congruo_service.kafka.cluster import Cluster


def check_idle(cluster: Cluster, groups: Iterable[str], members: str) -> None:
    """`members` says in words whom to stop."""
    for group in groups:
        if cluster.members(group):
            raise Error(
                Code.UNAVAILABLE,
                f"the group {group} is active; stop {members} first. "
                "One that was killed counts until its session times out",
            )


def delete_topic(cluster: Cluster, name: str) -> None:
    answers = cluster.admin.delete_topics([name], request_timeout=TIMEOUT_SECONDS)
    cluster.result(f"delete the topic {name}", answers[name])


def delete_group(cluster: Cluster, name: str) -> None:
    answers = cluster.admin.delete_consumer_groups([name], request_timeout=TIMEOUT_SECONDS)
    cluster.result(f"delete the group {name}", answers[name], KafkaError.GROUP_ID_NOT_FOUND)
