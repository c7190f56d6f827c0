"""Writes to one topic for coroutines, and keeps what the broker refuses until it is accepted."""

import asyncio
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException, Message

from congruo import Error
from congruo_service.kafka import clients
from congruo_service.kafka.threads import run_until_cancelled
from congruo_service.runtime.retry import until_available
from congruo_service.settings import ClientSettings

BATCH_BYTES = 64 * 1024
"""Kept small, since the client does not split a batch that is larger than its topic allows."""

_DELIVERY_MS = 30_000
"""The client says nothing while it retries, so this is how long a cause can stay unreported."""
_RETRY_SECONDS = 1


class Record(NamedTuple):
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, str]]


class Publisher:
    """`show` is given the cause at each refusal, and None once no refused record is left."""

    def __init__(
        self,
        settings: ClientSettings,
        topic: str,
        show: Callable[[str | None], None],
        linger_ms: int = 0,
    ) -> None:
        defaults = {
            "linger.ms": linger_ms,
            "batch.size": BATCH_BYTES,
            "message.timeout.ms": _DELIVERY_MS,
        }
        self._producer = clients.producer(settings, defaults)
        self._topic, self._show, self._retrying = topic, show, 0

    async def run(self) -> None:
        await run_until_cancelled("publisher", self._serve_acknowledgements)

    async def write(self, records: Sequence[Record]) -> None:
        if not records or not (refused := await self._attempt(records)):
            return

        async def write_the_refused() -> None:
            refused[:] = await self._attempt([each for each, _ in refused])
            if refused:
                raise refused[0][1]

        self._retrying += 1
        try:
            await until_available(write_the_refused, pause=_RETRY_SECONDS, show=self._show)
        finally:
            self._retrying -= 1
            if not self._retrying:
                self._show(None)

    async def _attempt(self, records: Sequence[Record]) -> list[tuple[Record, Error]]:
        """Writes each record once. Returns those that the broker may not have, with the causes."""
        loop, answered = asyncio.get_running_loop(), asyncio.Event()
        outcomes: list[tuple[Record, Error | None]] = []
        topic, action = self._topic, f"write to {self._topic}"

        def settle(record: Record, error: Error | None) -> None:
            outcomes.append((record, error))
            if len(outcomes) == len(records):
                loop.call_soon_threadsafe(answered.set)

        def delivered(record: Record, error: KafkaError | None, _: Message) -> None:
            settle(record, clients.unavailable(action, error) if error else None)

        unsent = iter(records)
        try:
            for record in unsent:
                key, value, headers = record
                note = partial(delivered, record)
                clients.put(self._producer, topic, key, value, headers=headers, on_delivery=note)
        except KafkaException as exception:
            # In the words of a delivery report, so that one cause always reads the same.
            refusal = clients.unavailable(action, KafkaError(exception.args[0].code()))
            for each in (record, *unsent):
                settle(each, refusal)
        await answered.wait()
        return [(record, error) for record, error in outcomes if error]

    def _serve_acknowledgements(self, stopping: threading.Event) -> None:
        with clients.trying_to("write to Kafka"):
            while not stopping.is_set():
                self._producer.poll(0.1)
            self._producer.flush(1)
            self._producer.purge(blocking=False)
            self._producer.poll(0)
