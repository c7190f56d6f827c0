"""Tells of dead letters: in the metrics, and in the log at a bounded rate."""

import logging
import time
from collections.abc import Sequence

from congruo_service.monitoring import metrics
from congruo_service.state.dead_letters import DeadLetter
from congruo_service.state.table import Table
from congruo_service.text import counted

log = logging.getLogger(__name__)

_QUIET_SECONDS = 10


class DeadLetterLog:
    """The first is logged at once. Those that follow within ten seconds share one line."""

    def __init__(self, table: Table, topic: str) -> None:
        self._table, self._topic = table, topic
        self._count, self._first, self._advice = 0, "", ""
        self._quiet_until = 0.0

    def add(self, committed: Sequence[DeadLetter]) -> None:
        for letter in committed:
            metrics.DEAD_LETTERS.labels(letter.reason).inc()
            self._count += 1
            self._first = self._first or f"{letter.place}: {letter.message}"
            self._advice = self._advice or self._table.advice_on(letter)

    def write_if_due(self) -> None:
        if self._count and time.monotonic() >= self._quiet_until:
            self.write()

    def write(self) -> None:
        if self._count:
            log.warning(
                "%s: set aside %s in %s; the first, at %s%s",
                self._table.name,
                counted(self._count, "record"),
                self._topic,
                self._first,
                self._advice and f". {self._advice}",
            )
            self._count, self._first, self._advice = 0, "", ""
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
