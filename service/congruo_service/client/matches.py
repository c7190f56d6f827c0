"""Follows the matches topic."""

import time
from collections import deque
from collections.abc import Callable
from typing import Self

from confluent_kafka import Message
from pydantic import ValidationError

from congruo import Code, Error
from congruo.errors import invalid
from congruo_schemas.catalog import Match
from congruo_service.client.reading import Tail, place_of
from congruo_service.kafka.cluster import Cluster


class Matches:
    """An iterator over matches. It is still usable after a timeout, and ends when it is closed."""

    def __init__(
        self, cluster: Cluster, from_start: bool, timeout: float | None, flush: Callable[[], None]
    ) -> None:
        self._topic = cluster.names.matches
        self._timeout, self._flush = timeout, flush
        self._tail: Tail | None = Tail(cluster, [self._topic], from_start)
        self._arrived: deque[Message] = deque()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Match:
        if self._tail is None:
            raise StopIteration
        began = time.monotonic()
        while not self._arrived:
            # No match would ever come for points that were not delivered.
            self._flush()
            self._arrived.extend(self._tail.poll(0.1))
            is_late = self._timeout is not None and time.monotonic() - began > self._timeout
            if is_late and not self._arrived:
                raise Error(
                    Code.UNAVAILABLE,
                    f"{self._topic} has had no match for {self._timeout:g} s; if one is due, "
                    "check that a worker with the catalog role runs, and its /readyz",
                )
        record = self._arrived.popleft()
        try:
            return Match.model_validate_json(record.value() or b"")
        except ValidationError:
            raise invalid(f"{place_of(record)} is not a match") from None

    def close(self) -> None:
        if self._tail is not None:
            self._tail.close()
            self._tail = None
