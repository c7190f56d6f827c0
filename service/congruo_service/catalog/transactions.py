"""The catalog's writes to its changelog. Kafka refuses them from a partition's earlier owner.

Each partition has a `transactional.id`. Its new owner starts that id's next epoch before it
restores the partition, which aborts an open transaction and fences every earlier producer.
"""

from collections.abc import Iterable

from confluent_kafka import KafkaError, KafkaException, Message

from congruo import Error
from congruo_service.classes.index import Changes
from congruo_service.kafka import clients
from congruo_service.kafka.clients import TIMEOUT_SECONDS
from congruo_service.kafka.names import LOG_HEADER, Names
from congruo_service.kafka.publisher import BATCH_BYTES
from congruo_service.kafka.scan import offset_of
from congruo_service.settings import ClientSettings

_PATIENCE_SECONDS = 30


class Denied(Error):
    """An ACL forbids the write. Nothing has committed, and a new producer may try it again."""


class Transactions:
    """One partition's producer. Each method blocks. After `unavailable`, make a new one."""

    def __init__(
        self, settings: ClientSettings, group: str, partition: int, points_topic_id: str
    ) -> None:
        self._topic, self._partition = Names(settings.prefix).catalog_members, partition
        identity = f"{group}.{partition}"
        self._headers = [(LOG_HEADER, points_topic_id)]
        defaults = {
            "transaction.timeout.ms": _PATIENCE_SECONDS * 1000,
            "retry.backoff.ms": 5,
            "batch.size": BATCH_BYTES,
        }
        self._producer = clients.producer(settings, defaults, {"transactional.id": identity})
        with clients.trying_to(f"start transactions as {identity}"):
            # Otherwise the first write waits for the client's next look at the cluster.
            self._producer.list_topics(self._topic, TIMEOUT_SECONDS)
            self._producer.init_transactions(_PATIENCE_SECONDS)

    def commit(self, changes: Changes) -> int:
        """All of them or none. Returns the offset of the last."""
        with clients.trying_to(f"write to {self._topic}"):
            self._producer.begin_transaction()
            try:
                return self._commit(list(changes.items()))
            except KafkaException as exception:
                error = exception.args[0]
                if error.code() != KafkaError.TOPIC_AUTHORIZATION_FAILED:
                    raise
                # An abort would be a fatal error if the broker has not yet begun the transaction.
                refusal = clients.unavailable(f"write to {self._topic}", KafkaError(error.code()))
                raise Denied(refusal.code, refusal.message) from None

    def _commit(self, writes: list[tuple[bytes, bytes | None]]) -> int:
        delivered: list[Message] = []
        try:
            self._produce(writes[:-1])
            self._produce(writes[-1:], on_delivery=lambda _, record: delivered.append(record))
        except KafkaException as exception:
            # After one failure the client refuses further records. Only the commit says why.
            if exception.args[0].code() != KafkaError._STATE:
                raise
        self._producer.commit_transaction(_PATIENCE_SECONDS)
        return offset_of(delivered[0])

    def _produce(self, writes: Iterable[tuple[bytes, bytes | None]], **rest: object) -> None:
        rest |= {"partition": self._partition, "headers": self._headers}
        for key, value in writes:
            clients.put(self._producer, self._topic, key, value, **rest)
