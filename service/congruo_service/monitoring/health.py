"""What the probes report. Live: every loop advances. Ready: no part has a problem."""

import logging
import time

log = logging.getLogger(__name__)

_STALL_SECONDS = 120


class Health:
    """Safe to use from any thread."""

    def __init__(self) -> None:
        self._beats: dict[str, float] = {}
        self._problems: dict[str, str] = {}

    def beat(self, loop: str) -> None:
        self._beats[loop] = time.monotonic()

    def retire(self, loop: str) -> None:
        self._beats.pop(loop, None)

    def report(self, part: str, problem: str, level: int = logging.WARNING) -> None:
        """Marks the part as not ready, until `clear`. A problem that repeats is logged once."""
        if self._problems.get(part) != problem:
            self._problems[part] = problem
            log.log(level, "%s: %s", part, problem)

    def clear(self, part: str) -> None:
        if self._problems.pop(part, None) is not None:
            log.info("%s: ready", part)

    def show(self, part: str, problem: str | None) -> None:
        """Reports the problem, or with None clears it."""
        if problem is None:
            self.clear(part)
        else:
            self.report(part, problem)

    def stalls(self) -> dict[str, str]:
        now = time.monotonic()
        return {
            loop: f"has not advanced for {now - last:.0f} s"
            for loop, last in self._beats.copy().items()
            if now - last > _STALL_SECONDS
        }

    def problems(self) -> dict[str, str]:
        return self._problems | self.stalls()
