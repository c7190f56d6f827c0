"""The fold's place in its consumer group. Its consumer holds that, and fetches nothing."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from confluent_kafka import Consumer, KafkaError, TopicPartition

from congruo_service.context import Context
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Fold

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Assignment:
    partitions: list[int]
    group_metadata: object
    """Of the generation that gave these partitions. A later one's must never vouch for them."""


class Membership:
    def __init__(self, context: Context, before_revoke: Callable[[], None]) -> None:
        self.assignment: Assignment | None = None
        self._before_revoke = before_revoke
        names = context.cluster.names
        self._consumer = clients.consumer(
            context.settings,
            names.fold_group,
            fixed={
                "client.id": Fold.client_id(context.field.seed_id.hex(), context.url),
                "partition.assignment.strategy": "range",
            },
        )
        self._consumer.subscribe(
            [names.points], on_assign=self._assigned, on_revoke=self._revoked, on_lost=self._lost
        )

    def poll(self, timeout: float) -> None:
        """Takes part in rebalances, which may change `assignment`."""
        with clients.trying_to("stay in the fold's group"):
            notice = self._consumer.poll(timeout)
        if notice is not None and (error := notice.error()):
            if error.fatal() or error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED:
                raise clients.unavailable("stay in the fold's group", error)
            log.warning("fold: %s", error.str())

    def close(self) -> None:
        self._consumer.close()

    def _assigned(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        owned = sorted(each.partition for each in partitions)
        self.assignment = Assignment(owned, consumer.consumer_group_metadata())
        consumer.assign([])

    def _revoked(self, _consumer: Consumer, _partitions: list[TopicPartition]) -> None:
        try:
            self._before_revoke()
        finally:
            self.assignment = None

    def _lost(self, _consumer: Consumer, _partitions: list[TopicPartition]) -> None:
        self.assignment = None
