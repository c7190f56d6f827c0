"""Reads committed records, and makes one Faust message of each partition's share of a fetch."""

from typing import Any

from aiokafka import AIOKafkaConsumer  # type: ignore[import-untyped]
from faust.transport.drivers.aiokafka import AIOKafkaConsumerThread
from faust.types import TP, ConsumerMessage

_FETCH_WAIT_MS = 100
"""While a fetch waits on idle partitions, the broker's other partitions are not fetched."""


class Batch(ConsumerMessage):
    """One partition's records from one fetch. Its offset is the last, which may be a marker's.

    A fetch of transaction markers alone makes an empty batch. Without it, a restore or a commit
    would stop short of them.
    """

    def __init__(self, tp: TP, offset: int, records: list[Any]) -> None:
        super().__init__(tp.topic, tp.partition, offset, 0, 0, None, b"", b"", None, 0, 0, tp)
        self.count = len(records)
        self.latest: dict[bytes, bytes | None] = {r.key: r.value for r in records if r.key}
        """The last value of each key."""


class BatchingThread(AIOKafkaConsumerThread):
    def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
        consumer = super()._create_worker_consumer(transport)
        # Faust has no settings for these.
        consumer._isolation_level = "read_committed"
        consumer._fetch_max_wait_ms = _FETCH_WAIT_MS
        return consumer

    async def _fetch_records(
        self,
        consumer: AIOKafkaConsumer,
        active_partitions: set[TP],
        timeout: float | None = None,
        max_records: int | None = None,
    ) -> dict[TP, list[Any]]:
        before = _positions(consumer, active_partitions)
        fetched = await super()._fetch_records(consumer, active_partitions, timeout, max_records)
        return {
            tp: [Batch(tp, position - 1, fetched.get(tp, []))]
            for tp, position in _positions(consumer, active_partitions).items()
            if tp in fetched or position > before.get(tp, position)
        }


def _positions(consumer: AIOKafkaConsumer, partitions: set[TP]) -> dict[TP, int]:
    subscription = consumer._subscription.subscription
    if subscription is None or subscription.assignment is None:
        return {}
    states = {tp: subscription.assignment.state_value(tp) for tp in partitions}
    return {
        tp: state.position for tp, state in states.items() if state and state.has_valid_position
    }
