"""Decides when each changed set is due to be signed. It does no I/O."""

import heapq
import time
from collections.abc import Callable
from dataclasses import dataclass

QUIET_SECONDS = 1
SMALL_CHANGING_SECONDS, LARGE_CHANGING_SECONDS = 3, 60
"""A set that never rests is due this long after its first change."""


@dataclass(slots=True)
class Change:
    offset: int
    """Of the first record that announced it."""
    first_seen: float
    last_seen: float
    patience: float = SMALL_CHANGING_SECONDS
    is_complete: bool = False

    @property
    def due_at(self) -> float:
        if self.is_complete:
            return 0
        return min(self.last_seen + QUIET_SECONDS, self.first_seen + self.patience)


class DueSets:
    """A set is under way once at a time. A change that comes meanwhile waits for that to end."""

    def __init__(
        self, is_large: Callable[[str], bool], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.waiting: dict[str, Change] = {}
        self.under_way: set[str] = set()
        self._is_large, self._clock = is_large, clock
        self._timers: list[tuple[float, str]] = []
        """A heap. Each waiting set that is not under way has an entry, no later than it is due."""

    def __len__(self) -> int:
        return len(self.waiting) + len(self.under_way)

    def note(self, name: str, offset: int, is_complete: bool = False) -> None:
        now = self._clock()
        is_new = name not in self.waiting
        if is_new:
            self.waiting[name] = Change(offset, now, now)
        change = self.waiting[name]
        is_sooner = is_complete and not change.is_complete
        change.last_seen, change.is_complete = now, change.is_complete or is_complete
        if (is_new or is_sooner) and name not in self.under_way:
            heapq.heappush(self._timers, (change.due_at, name))

    def take(self, most: int) -> dict[str, Change]:
        """Those that are due, the complete ones first. Each is under way until `finish`."""
        now, timers = self._clock(), self._timers
        taken: dict[str, Change] = {}
        while timers and timers[0][0] <= now and len(taken) < most:
            _, name = heapq.heappop(timers)
            if (change := self.waiting.get(name)) is None or name in self.under_way:
                continue
            if now < change.last_seen + QUIET_SECONDS and self._is_large(name):
                change.patience = LARGE_CHANGING_SECONDS
            if change.due_at > now:
                heapq.heappush(timers, (change.due_at, name))
            else:
                taken[name] = self.waiting.pop(name)
                self.under_way.add(name)
        return taken

    def finish(self, name: str) -> Change | None:
        """Returns the change that has come meanwhile, if one has."""
        self.under_way.remove(name)
        if later := self.waiting.get(name):
            heapq.heappush(self._timers, (later.due_at, name))
        return later
