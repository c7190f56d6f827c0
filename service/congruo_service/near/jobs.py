"""The moves that are under way: each waits for room in its lane, and then for its futures."""

import logging
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from congruo import Code, Error
from congruo.errors import quote
from congruo_schemas.near import NearMember, NoNearClass
from congruo_service.classes.moves import Bucket, Move
from congruo_service.near.lanes import Lane, Steps
from congruo_service.near.loader import NOT_THE_SETS_FAULT
from congruo_service.near.placing import Placing

log = logging.getLogger(__name__)

_MOST_WAITING = 50_000


@dataclass(slots=True, eq=False)
class _Job:
    move: Move
    lane: Lane
    steps: Steps[NearMember | NoNearClass]
    future: Future[Any] | None = None


class Jobs:
    """At most one for each set, since only the partition that holds a set starts its moves."""

    def __init__(
        self,
        placing: Placing,
        lanes: Sequence[Lane],
        finish: Callable[[Move, NearMember | NoNearClass], None],
    ) -> None:
        self._placing, self._lanes, self._finish = placing, lanes, finish
        self._jobs: dict[str, _Job] = {}
        self._waiting: dict[Lane, OrderedDict[_Job, None]] = {lane: OrderedDict() for lane in lanes}
        self._room = {lane: lane.most_sets for lane in lanes}
        self._resumable: SimpleQueue[_Job] = SimpleQueue()

    def __len__(self) -> int:
        return len(self._jobs)

    @property
    def is_full(self) -> bool:
        """Small sets are soon done, so they can wait in the topic. Others must let them pass.

        A move that waits here over a commit costs a row, and later a tombstone.
        """
        first = self._lanes[0]
        return len(self._waiting[first]) > self._room[first] or len(self._jobs) >= _MOST_WAITING

    @property
    def can_advance(self) -> bool:
        return any(map(self._can_admit, self._lanes)) or not self._resumable.empty()

    def move_of(self, name: str) -> Move | None:
        job = self._jobs.get(name)
        return job.move if job else None

    def add(self, move: Move, bucket: Bucket) -> None:
        # A set that is too large for any lane fails at its first step.
        fitting = (lane for lane in self._lanes if bucket.points <= lane.most_points)
        lane = next(fitting, self._lanes[0])
        self._jobs[move.set] = job = _Job(move, lane, self._placing.place(move, bucket, lane))
        self._waiting[lane][job] = None

    def cancel(self, name: str) -> None:
        if job := self._jobs.pop(name, None):
            if job in self._waiting[job.lane]:
                del self._waiting[job.lane][job]
            else:
                self._room[job.lane] += 1
            if job.future:
                job.future.cancel()
            job.steps.close()

    def close(self) -> None:
        for name in list(self._jobs):
            self.cancel(name)

    def advance(self, seconds: float, patience: float) -> Iterator[None]:
        """Yields after each step. If nothing can go on, it waits for `patience` seconds at most."""
        self._admit()
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            try:
                job = self._resumable.get(timeout=patience)
            except Empty:
                break
            patience = 0
            if self._jobs.get(job.move.set) is job:
                self._step(job)
                yield

    def _can_admit(self, lane: Lane) -> bool:
        """Small sets share work with those of their size that start with them, so many must."""
        least_room = lane.most_sets // 2 if lane.is_inline else 1
        return bool(self._waiting[lane]) and self._room[lane] >= least_room

    def _admit(self) -> None:
        for lane in filter(self._can_admit, self._lanes):
            waiting = self._waiting[lane]
            while waiting and self._room[lane]:
                job, _ = waiting.popitem(last=False)
                self._room[lane] -= 1
                self._step(job)

    def _step(self, job: _Job) -> None:
        name = job.move.set
        outcome: NearMember | NoNearClass
        try:
            job.future = job.steps.send(job.future.result() if job.future else None)
        except StopIteration as end:
            outcome = end.value
        except Error as error:
            if error.code in NOT_THE_SETS_FAULT:
                raise
            outcome = job.move.no_class(error.code, error.message)
        except CancelledError:
            raise Error(Code.UNAVAILABLE, "the stage is stopping") from None
        except Exception:
            log.exception("set %s could not be given a near class", quote(name))
            outcome = job.move.no_class(Code.INTERNAL)
        else:
            if job.future:
                job.future.add_done_callback(lambda _: self._resumable.put(job))
            else:
                self._resumable.put(job)
            return
        del self._jobs[name]
        self._room[job.lane] += 1
        self._finish(job.move, outcome)
