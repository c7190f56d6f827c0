"""The client's producer, which never lets a lost record go unnoticed."""

import itertools
from functools import partial

from confluent_kafka import KafkaError, Message

from congruo import Error
from congruo.errors import quote
from congruo_service.kafka import clients
from congruo_service.settings import ClientSettings

_DELIVERY_MS = 60_000


class Deliveries:
    """A set that lacks an event would give wrong answers, so after one failure every call raises.

    Threads may share it.
    """

    def __init__(self, settings: ClientSettings) -> None:
        self._producer = clients.producer(settings, {"message.timeout.ms": _DELIVERY_MS})
        self._tickets = itertools.count()
        self._undelivered: set[int] = set()
        self._failure: Error | None = None

    def look_up(self, *topics: str) -> None:
        """Fetches their metadata now, or the first write to each would wait for a refresh."""
        with clients.trying_to("find the topics"):
            for topic in topics:
                self._producer.list_topics(topic, clients.TIMEOUT_SECONDS)

    def partitions(self, topic: str) -> list[int]:
        """Asks the broker, so that the producer too learns of partitions that were just added."""
        action = f"find the partitions of {topic}"
        with clients.trying_to(action):
            found = self._producer.list_topics(topic, clients.TIMEOUT_SECONDS).topics[topic]
        if found.error:
            raise clients.unavailable(action, found.error)
        return list(found.partitions)

    def put(self, topic: str, key: bytes, value: bytes, **rest: object) -> None:
        """Sends the record in the background."""
        self._raise_failure()
        self._undelivered.add(ticket := next(self._tickets))
        report = partial(self._delivered, ticket)
        with clients.trying_to(f"write to {topic}"):
            try:
                clients.put(self._producer, topic, key, value, on_delivery=report, **rest)
            except BaseException:
                self._undelivered.discard(ticket)
                raise
            self._producer.poll(0)

    def flush(self) -> None:
        """Waits for the records put so far. Other threads may keep the queue from emptying."""
        awaited = self._undelivered.copy()
        with clients.trying_to("deliver the events"):
            while awaited := awaited & self._undelivered:
                self._raise_failure()
                self._producer.flush(0.02)
        self._raise_failure()

    def _delivered(self, ticket: int, error: KafkaError | None, record: Message) -> None:
        try:
            if error is not None and self._failure is None:
                name = quote((record.key() or b"").decode())
                self._failure = clients.unavailable(f"deliver {name} to {record.topic()}", error)
        finally:
            self._undelivered.discard(ticket)

    def _raise_failure(self) -> None:
        if self._failure is not None:
            raise self._failure
