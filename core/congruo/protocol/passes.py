"""An algorithm does no I/O. It is a generator that yields each pass it needs.

A pass is a list of readings, each a set and a tally. The driver (memory, files or Kafka) shows
every point of the set to the tally, in any order and with deletes as negative weights, and then
resumes the generator, which finds its answers in the tallies.
"""

from collections.abc import Generator
from typing import Generic, NamedTuple, Protocol, TypeAlias, TypeVar

from congruo.errors import Error
from congruo.points.batch import Batch
from congruo.protocol import interrupt
from congruo.protocol.outcomes import Outcome
from congruo.protocol.sketched_set import SketchedSet

T = TypeVar("T")
AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)


class Tally(Protocol):
    def absorb(self, batch: Batch) -> None:
        """Count these entries, without changing them. May raise `Error` to end the job."""


class Reading(NamedTuple):
    point_set: SketchedSet
    tally: Tally


Algorithm: TypeAlias = Generator[list[Reading], None, T]


class Task(Generic[AnyOutcome]):
    """A running algorithm. It counts the passes, and feeds those over kept points itself."""

    def __init__(self, algorithm: Algorithm[AnyOutcome]) -> None:
        self._algorithm = algorithm
        self._outcome: AnyOutcome | Error | None = None
        self._passes = 1
        self._replays = 0

    def advance(self) -> list[Reading]:
        """Runs until some readings need a replay, and returns them. Empty once it has ended."""
        try:
            while self._outcome is None:
                if replayed := self._serve_kept(next(self._algorithm)):
                    self._replays += 1
                    return replayed
        except StopIteration as stop:
            self._outcome = stop.value.counted(self._passes, self._replays)
        except Error as error:
            self.fail(error)
        return []

    def fail(self, error: Error) -> None:
        self._algorithm.close()
        self._outcome = error

    def outcome(self) -> AnyOutcome:
        """What the ended algorithm returned. Raises the `Error` that ended it, if one did."""
        if self._outcome is None:
            raise RuntimeError("the task has not ended")
        if isinstance(self._outcome, Error):
            raise self._outcome
        return self._outcome

    def _serve_kept(self, readings: list[Reading]) -> list[Reading]:
        self._passes += 1
        for point_set, tally in readings:
            interrupt.check()
            if point_set.kept:
                tally.absorb(point_set.kept)
        return [reading for reading in readings if reading.point_set.kept is None]
