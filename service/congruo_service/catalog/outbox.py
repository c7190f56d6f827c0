"""Writes that are waited for, since Faust ignores one that fails.

Nothing fences a catalog that has lost its partitions and not yet heard. So one that has been
frozen, or cut off, for about as long as its session must end rather than write.
"""

import asyncio
import time
from collections.abc import Iterable
from typing import NamedTuple

from faust.types import ProducerT

from congruo import Code, Error
from congruo_service.kafka.names import LOG_HEADER


class Record(NamedTuple):
    key: bytes
    value: bytes | None
    partition: int | None = None


class Outbox:
    def __init__(self, producer: ProducerT, lease_seconds: float, points_topic_id: str) -> None:
        self._headers = [(LOG_HEADER, points_topic_id.encode())]
        self._producer = producer
        self._lease_seconds = lease_seconds
        self._last_awake: float | None = None

    def check_lease(self) -> None:
        """Raises if the last call was too long ago. Call it several times a second."""
        now = time.monotonic()
        if self._last_awake is not None and now - self._last_awake > self._lease_seconds:
            raise Error(
                Code.UNAVAILABLE,
                f"it stood still for {now - self._last_awake:.0f} s, "
                "so its partitions may have a new owner",
            )
        self._last_awake = now

    async def send(self, topic: str, records: Iterable[Record]) -> list[int]:
        """Their offsets, once the broker has them all."""
        try:
            async with asyncio.timeout(self._lease_seconds):
                receipts = []
                for key, value, partition in records:
                    self.check_lease()
                    receipts.append(
                        await self._producer.send(topic, key, value, partition, None, self._headers)
                    )
                return [(await receipt).offset for receipt in receipts]
        except TimeoutError:
            message = f"could not write to {topic} in {self._lease_seconds:g} s"
            raise Error(Code.UNAVAILABLE, message) from None
