"""An idempotent producer for coroutines."""

import asyncio
import threading

from confluent_kafka import KafkaError, Message

from congruo_service.kafka import clients
from congruo_service.kafka.threads import run_until_cancelled
from congruo_service.settings import ClientSettings


class Publisher:
    def __init__(self, settings: ClientSettings) -> None:
        self._producer = clients.producer(settings, defaults={"linger.ms": 0})

    async def run(self) -> None:
        await run_until_cancelled("publisher", self._serve_acknowledgements)

    async def publish(
        self, topic: str, key: bytes | None, value: bytes | None, **headers: str
    ) -> None:
        """Returns once the broker has the record. Raises `unavailable` if it may not."""
        loop = asyncio.get_running_loop()
        outcome: asyncio.Future[KafkaError | None] = loop.create_future()

        def settle(error: KafkaError | None) -> None:
            if not outcome.done():
                outcome.set_result(error)

        def delivered(error: KafkaError | None, _record: Message) -> None:
            loop.call_soon_threadsafe(settle, error)

        with clients.trying_to(f"write to {topic}"):
            clients.put(self._producer, topic, key, value, headers=headers, on_delivery=delivered)
        if error := await outcome:
            raise clients.unavailable(f"write to {topic}", error)

    def _serve_acknowledgements(self, stopping: threading.Event) -> None:
        with clients.trying_to("write results and signatures"):
            while not stopping.is_set():
                self._producer.poll(0.1)
            self._producer.flush(1)
            self._producer.purge(blocking=False)
            self._producer.poll(0)
