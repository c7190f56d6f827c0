"""The sets that wait to be signed, and the input records whose offsets wait for that."""

import heapq
import time
from dataclasses import dataclass, field

from congruo_service.kafka.subscription import PartitionProgress, Pending

QUIET_SECONDS = 1
CHANGING_SECONDS = 60


@dataclass(slots=True)
class Change:
    first_seen: float
    last_seen: float
    pending_records: dict[PartitionProgress, Pending] = field(default_factory=dict)
    """The earliest in each partition, which holds the group's offset back."""

    @property
    def is_reassigned(self) -> bool:
        """Whether its partitions have all passed on. Their new owners will sign the set."""
        return all(progress.is_over for progress in self.pending_records)

    @property
    def due_at(self) -> float:
        return min(self.last_seen + QUIET_SECONDS, self.first_seen + CHANGING_SECONDS)

    def hold(self, pending: Pending) -> None:
        held = self.pending_records.setdefault(pending.progress, pending)
        if held is not pending:
            earlier, later = (held, pending) if held.offset < pending.offset else (pending, held)
            self.pending_records[pending.progress] = earlier
            later.finish()


class ChangedSets:
    """A set is due once it has been quiet, or changing, for long enough. It is taken once."""

    def __init__(self) -> None:
        self._waiting: dict[str, Change] = {}
        self._timers: list[tuple[float, str]] = []
        """A heap, with one entry for each set that waits and is not under way."""
        self.under_way: dict[str, Change] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._waiting or name in self.under_way

    def note(self, name: str, pending: Pending) -> None:
        now = time.monotonic()
        if (change := self._waiting.get(name)) is None:
            change = self._waiting[name] = Change(now, now)
            if name not in self.under_way:
                heapq.heappush(self._timers, (change.due_at, name))
        change.last_seen = now
        change.hold(pending)

    def take_due(self, most: int) -> list[str]:
        """Each must then be passed to `finish` or `retry`."""
        now, timers = time.monotonic(), self._timers
        taken: list[str] = []
        while timers and timers[0][0] <= now and len(taken) < most:
            _, name = heapq.heappop(timers)
            change = self._waiting[name]
            if change.is_reassigned:
                del self._waiting[name]
            elif change.due_at > now:
                heapq.heappush(timers, (change.due_at, name))
            else:
                self.under_way[name] = self._waiting.pop(name)
                taken.append(name)
        return taken

    def finish(self, name: str) -> None:
        """The set is saved and signed, so the offsets may pass the records that led to that."""
        for pending in self._release(name).pending_records.values():
            pending.finish()

    def retry(self, name: str) -> None:
        """The records stay pending, even if a later change waits."""
        for pending in self._release(name).pending_records.values():
            self.note(name, pending)

    def _release(self, name: str) -> Change:
        if later := self._waiting.get(name):
            heapq.heappush(self._timers, (later.due_at, name))
        return self.under_way.pop(name)
