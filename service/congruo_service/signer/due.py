"""Decides when each changed set is due to be signed. It does no I/O."""

import heapq
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

QUIET_SECONDS = 1
SMALL_CHANGING_SECONDS, LARGE_CHANGING_SECONDS = 3, 60
"""A set that never rests is due this long after its first change."""


@dataclass(slots=True)
class Wait:
    """One set's changes since it was last taken to be signed."""

    partition: int
    offset: int
    """That of the first of them, on the changes topic."""
    first_seen: float = 0
    last_seen: float = 0
    patience: float = SMALL_CHANGING_SECONDS
    is_complete: bool = False
    is_damaged: bool = False
    """Whether its snapshot is to be made again, even if the set has not changed."""

    @property
    def due_at(self) -> float:
        if self.is_complete:
            return 0
        return min(self.last_seen + QUIET_SECONDS, self.first_seen + self.patience)


class DueSets:
    """A set is signed by one task at a time. A change that comes meanwhile waits for its end."""

    def __init__(
        self, is_large: Callable[[str], bool], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.waiting: dict[str, Wait] = {}
        self.under_way: dict[str, Wait] = {}
        self._is_large, self._clock = is_large, clock
        self._timers: list[tuple[float, str]] = []
        """A heap. Each waiting set that is not under way has an entry, no later than it is due."""

    def __len__(self) -> int:
        return len(self.waiting) + len(self.under_way)

    def note(self, name: str, partition: int, offset: int, is_complete: bool = False) -> Wait:
        now = self._clock()
        if is_new := name not in self.waiting:
            self.waiting[name] = Wait(partition, offset, now, now)
        wait = self.waiting[name]
        wait.offset = min(wait.offset, offset)
        is_sooner = is_complete and not wait.is_complete
        wait.last_seen, wait.is_complete = now, wait.is_complete or is_complete
        if (is_new or is_sooner) and name not in self.under_way:
            heapq.heappush(self._timers, (wait.due_at, name))
        return wait

    def take(self, most: int) -> dict[str, Wait]:
        """The sets that are due, those marked complete first. Each is under way until `finish`."""
        now, timers = self._clock(), self._timers
        taken: dict[str, Wait] = {}
        while timers and timers[0][0] <= now and len(taken) < most:
            _, name = heapq.heappop(timers)
            if (wait := self.waiting.get(name)) is None or name in self.under_way:
                continue
            if now < wait.last_seen + QUIET_SECONDS and self._is_large(name):
                wait.patience = LARGE_CHANGING_SECONDS
            if wait.due_at > now:
                heapq.heappush(timers, (wait.due_at, name))
            else:
                taken[name] = self.under_way[name] = self.waiting.pop(name)
        return taken

    def finish(self, name: str, must_repeat: bool = False) -> Wait:
        """Returns the wait that has ended."""
        ended = self.under_way[name]
        if must_repeat:
            self.note(name, ended.partition, ended.offset).is_damaged |= ended.is_damaged
        del self.under_way[name]
        if later := self.waiting.get(name):
            heapq.heappush(self._timers, (later.due_at, name))
        return ended

    def oldest(self) -> dict[int, int]:
        """For each partition with a change that has not been signed, the least such offset."""
        oldest: dict[int, int] = {}
        for wait in chain(self.under_way.values(), self.waiting.values()):
            if wait.offset <= oldest.get(wait.partition, wait.offset):
                oldest[wait.partition] = wait.offset
        return oldest
