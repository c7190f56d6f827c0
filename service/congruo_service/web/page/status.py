"""The line that shows this worker's health, and how far the service is behind."""

import asyncio
from dataclasses import dataclass

from confluent_kafka import ConsumerGroupTopicPartitions

from congruo_service.context import Context
from congruo_service.kafka.clients import TIMEOUT_SECONDS
from congruo_service.kafka.cluster import Cluster
from congruo_service.web.page.cache import Cache

_LAG_SECONDS = 2


@dataclass(frozen=True)
class Status:
    problems: dict[str, str]
    lag: int | None
    """The offsets that the folds of all workers have yet to commit. None if it is not known."""


class StatusLine:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._lag = Cache[int](1, 1, lambda _: _LAG_SECONDS)

    async def now(self) -> Status:
        cluster, problems = self._context.cluster, self._context.health.problems()
        if "broker" in problems:
            return Status(problems, None)
        lag = await self._lag.get(None, lambda: asyncio.to_thread(_fold_lag, cluster), 0.3)
        return Status(problems, lag.value)


def _fold_lag(cluster: Cluster) -> int:
    topic, group = cluster.topic(cluster.names.points), cluster.names.fold_group
    with cluster.trying_to(f"read the offsets of {group}"):
        wanted = [ConsumerGroupTopicPartitions(group)]
        answers = cluster.admin.list_consumer_group_offsets(wanted, request_timeout=TIMEOUT_SECONDS)
        committed = answers[group].result().topic_partitions
    positions = cluster.starts(topic.name, range(topic.partitions))
    positions |= {each.partition: each.offset for each in committed if each.offset >= 0}
    return cluster.lag(topic.name, positions)
