"""Follows the matches or the near classes."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Generic, NamedTuple, Self, TypeVar

from confluent_kafka import Message

from congruo import Code, Error
from congruo.errors import invalid
from congruo_schemas.catalog import Match
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.scan import place_of
from congruo_service.kafka.tail import Tail

Record = TypeVar("Record")


class Feed(NamedTuple, Generic[Record]):
    topic: str
    parse: Callable[[Message], Record]
    """Raises `ValueError` for a record that is not Congruo's."""
    noun: str
    writer: str
    """What a worker needs in order to write the topic, for an error's message."""


def match_feed(cluster: Cluster) -> Feed[Match]:
    return Feed(cluster.names.matches, _match, "match", "the catalog role")


class Following(Generic[Record]):
    """An iterator over records. It is still usable after a timeout, and ends when it is closed."""

    def __init__(
        self,
        cluster: Cluster,
        feed: Feed[Record],
        from_start: bool,
        timeout: float | None,
        flush: Callable[[], None],
    ) -> None:
        self._feed, self._timeout, self._flush = feed, timeout, flush
        self._tail = Tail(cluster, [feed.topic], from_start)
        self._reading, self._is_closed = threading.Lock(), False
        self._arrived: deque[Message] = deque()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Record:
        began, feed = time.monotonic(), self._feed
        while (record := self._take()) is None:
            if self._timeout is not None and time.monotonic() - began > self._timeout:
                raise Error(
                    Code.UNAVAILABLE,
                    f"{feed.topic} has had no {feed.noun} for {self._timeout:g} s; if one is due, "
                    f"check that a worker with {feed.writer} runs, and its /readyz",
                )
        return parsed(feed, record)

    def close(self) -> None:
        # Set first, so that a thread which waits for a record lets go of the lock.
        self._is_closed = True
        with self._reading:
            self._tail.close()

    def _take(self) -> Message | None:
        """Gives up soon, so that one thread's wait does not hold off another's timeout."""
        if not self._reading.acquire(timeout=0.1):
            return None
        try:
            if self._is_closed:
                raise StopIteration
            if not self._arrived:
                # No record would ever come for points that were not delivered.
                self._flush()
                self._arrived.extend(self._tail.poll(0.1))
            return self._arrived.popleft() if self._arrived else None
        finally:
            self._reading.release()


def parsed(feed: Feed[Record], record: Message) -> Record:
    try:
        return feed.parse(record)
    except ValueError:
        raise invalid(f"{place_of(record)} is not a {feed.noun}") from None


def _match(record: Message) -> Match:
    return Match.model_validate_json(record.value() or b"")
