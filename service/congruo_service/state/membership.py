"""Keeps a table's stage in its consumer group.

This consumer only takes part in rebalances. Another one, outside the group, reads the records, so
that a long restore does not cost the stage its partitions.

A rebalance revokes every partition, and can then wait a whole session for a member that has died.
The stage works on meanwhile. That is safe, since the group takes its commits only until it has
made the next generation, and no partition has another owner before that.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from confluent_kafka import Consumer, KafkaError, TopicPartition

from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster
from congruo_service.state.table import Table

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Assignment:
    partitions: list[int]
    group_metadata: object
    """Of the group generation that gave these partitions. Commits must use no later one's."""


class Membership:
    def __init__(
        self, cluster: Cluster, table: Table, before_revoke: Callable[[], None], step_seconds: float
    ) -> None:
        """The group allows at least four times `step_seconds` between polls."""
        interval_ms = max(clients.poll_interval_ms(cluster.settings), int(4000 * step_seconds))
        self.poll_seconds = interval_ms / 1000
        self.assignment: Assignment | None = None
        self._revoked_at: float | None = None
        self._before_revoke = before_revoke
        self._name, self._action = table.name, f"stay in the group {table.group}"
        self._consumer = clients.consumer(
            cluster.settings,
            table.group,
            fixed={
                "client.id": table.client_id,
                "partition.assignment.strategy": "range",
                "max.poll.interval.ms": interval_ms,
            },
        )
        self._consumer.subscribe(
            [table.input], on_assign=self._assigned, on_revoke=self._revoked, on_lost=self._lost
        )

    @property
    def is_rebalancing(self) -> bool:
        """Whether `assignment` is about to be replaced, so that a commit may well be refused."""
        return self._revoked_at is not None

    def poll(self, timeout: float) -> None:
        """Takes part in rebalances, which may change `assignment`."""
        with clients.trying_to(self._action):
            notice = self._consumer.poll(timeout)
        if self._revoked_at and time.monotonic() - self._revoked_at > self.poll_seconds:
            self.assignment = None
        if notice is not None and (error := notice.error()):
            if error.fatal() or error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED:
                raise clients.unavailable(self._action, error)
            log.warning("%s: %s", self._name, error.str())

    def close(self) -> None:
        self._consumer.close()

    def _assigned(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        owned = sorted(each.partition for each in partitions)
        self.assignment = Assignment(owned, consumer.consumer_group_metadata())
        self._revoked_at = None
        consumer.assign([])

    def _revoked(self, _consumer: Consumer, _partitions: list[TopicPartition]) -> None:
        self._revoked_at = time.monotonic()
        self._before_revoke()

    def _lost(self, _consumer: Consumer, _partitions: list[TopicPartition]) -> None:
        self.assignment = None
