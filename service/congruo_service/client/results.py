"""Hands each result to the thread that waits for it."""

import threading
import time
from collections.abc import Callable

from confluent_kafka import Message

from congruo import Code, Error
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.tail import Tail


class Results:
    """The waiting threads take turns to read the topic, each for all of them."""

    def __init__(self, cluster: Cluster) -> None:
        self._tail = Tail(cluster, [cluster.names.results])
        self._changed = threading.Condition()
        self._inboxes: dict[int, tuple[bytes, list[Message]]] = {}
        self._is_reading = self._is_closed = False

    def after(self, send: Callable[[], None], key: bytes, timeout: float) -> Message | None:
        """Calls `send`, and returns the next result with this key, or None after the timeout."""
        deadline, thread = time.monotonic() + timeout, threading.get_ident()
        inbox: list[Message] = []
        self._inboxes[thread] = key, inbox
        try:
            send()
            while not inbox and (left := deadline - time.monotonic()) > 0:
                self._read_or_wait(inbox, min(left, 0.5))
        finally:
            del self._inboxes[thread]
        return inbox[0] if inbox else None

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.wait_for(lambda: not self._is_reading)
        self._tail.close()

    def _read_or_wait(self, inbox: list[Message], seconds: float) -> None:
        with self._changed:
            if inbox:
                return
            if self._is_closed:
                raise Error(Code.UNAVAILABLE, "the client was closed before the result came")
            if self._is_reading:
                self._changed.wait(seconds)
                return
            self._is_reading = True
        try:
            for record in self._tail.poll(seconds):
                for key, each in self._inboxes.copy().values():
                    if record.key() == key:
                        each.append(record)
        finally:
            with self._changed:
                self._is_reading = False
                self._changed.notify_all()
