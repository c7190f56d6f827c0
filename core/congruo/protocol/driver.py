"""Runs algorithms on files and on points in memory. The service has its own driver, for Kafka.

Algorithms that run together share their passes, so each pass reads each source only once.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from congruo.algebra.field import Field
from congruo.errors import Error, invalid, quote
from congruo.points import batch as batches
from congruo.points.events import Entry
from congruo.protocol.outcomes import Outcome
from congruo.protocol.passes import Algorithm, AnyOutcome, Reading, Tally, Task
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.live import Sketch
from congruo.sources.source import Source

if TYPE_CHECKING:
    from congruo._kernel import Block

HELD_POINTS = 4096
"""The kernel signs a set of at most so many points whole, in one call."""
_HELD_POINTS_IN_ALL = 1 << 21


class LocalSet(SketchedSet):
    """A set that can be read again from its source."""

    def __init__(self, name: str, sketch: Sketch, source: Source, clears: int, size: int) -> None:
        super().__init__(name, sketch)
        self.source = source
        self.clears = clears
        """How many times the source clears the set. Only the points after the last clear count."""
        self.size = size
        """How many entries of the set's dimension follow the last clear."""


class HeldSet(LocalSet):
    """A small set without deletes, held in memory. The kernel signs it without a sketch."""

    def __init__(
        self, name: str, field: Field, block: "Block", source: Source, clears: int
    ) -> None:
        self.name, self.field, self.block = name, field, block
        self.source, self.clears, self.size = source, clears, len(block)
        self.count, self.dimension = block.total_weight, block.dimension

    @cached_property
    def sketch(self) -> Sketch:  # type: ignore[override]
        sketch = Sketch(self.field)
        sketch.absorb(self.block)
        return sketch

    @cached_property
    def kept(self) -> list[Entry] | None:  # type: ignore[override]
        return SketchedSet(self.name, self.sketch).kept


def survey(source: Source, field: Field) -> list[LocalSet]:
    """The first pass: a live sketch of each set in the source.

    Large sets with deletes are read once more, all together, to see that each delete had a point.
    """
    sets: dict[str, _Arrivals] = {}
    room = _HELD_POINTS_IN_ALL
    for name, batch, is_clear in source.read():
        if (arrivals := sets.get(name)) is None or is_clear:
            arrivals = sets[name] = _Arrivals(
                field, (arrivals.clears if arrivals else 0) + is_clear
            )
        if len(batch):
            if room > 0 and arrivals.hold(batch):
                room -= len(batch)
            else:
                arrivals.absorb(batch)
    found = [arrivals.as_set(name, source) for name, arrivals in sets.items()]
    if unchecked := {name: each.clears for name, each in sets.items() if each.may_hide_a_delete}:
        # The sorter's imports would slow the start of every command.
        from congruo.protocol.deletes import check_deletes

        check_deletes(source, unchecked)
    return found


class _Arrivals:
    """One set's points since its last clear: held in a block at first, and then in a sketch."""

    __slots__ = ("_field", "_held", "_is_copy", "_sizes", "_sketch", "clears")

    def __init__(self, field: Field, clears: int) -> None:
        self.clears = clears
        self._field = field
        self._held: Block | None = None
        self._is_copy = False
        self._sketch: Sketch | None = None
        self._sizes = {2: 0, 3: 0}

    @property
    def may_hide_a_delete(self) -> bool:
        return self._sketch is not None and self._sketch.may_hide_a_delete

    def hold(self, batch: batches.Batch) -> bool:
        if self._sketch or isinstance(batch, list) or batch.has_deletes:
            return False
        size = self._sizes[dimension := batch.dimension] + len(batch)
        if size > HELD_POINTS or (self._held and self._held.dimension != dimension):
            return False
        self._sizes[dimension] = size
        if self._held is None:
            self._held = batch
            return True
        if not self._is_copy:
            self._held, self._is_copy = self._held.copy(), True
        self._held.extend(batch)
        return True

    def absorb(self, batch: batches.Batch) -> None:
        self._sizes[batches.dimension(batch)] += len(batch)
        self._sketched().absorb(batch)

    def as_set(self, name: str, source: Source) -> LocalSet:
        if self._held is not None:
            return HeldSet(name, self._field, self._held, source, self.clears)
        sketch = self._sketched()
        size = sum(self._sizes[dimension] for dimension in sketch.dimensions)
        return LocalSet(name, sketch, source, self.clears, size)

    def _sketched(self) -> Sketch:
        if self._sketch is None:
            self._sketch = Sketch(self._field)
            self._sketch.absorb(self._held or [])
            self._held = None
        return self._sketch


def only_set(source: Source, field: Field) -> LocalSet:
    sets = survey(source, field)
    if len(sets) != 1:
        raise source.not_one_set([each.name for each in sets])
    return sets[0]


def run(algorithm: Algorithm[AnyOutcome]) -> AnyOutcome:
    return run_all([algorithm])[0].outcome()


def read_once(readings: list[Reading]) -> None:
    """One pass, outside any algorithm."""

    def one_pass() -> Algorithm[Outcome]:
        yield readings
        return Outcome()

    run(one_pass())


def run_all(algorithms: Iterable[Algorithm[AnyOutcome]]) -> list[Task[AnyOutcome]]:
    """Run every algorithm to its end, which may be an error of its own."""
    active = tasks = [Task(algorithm) for algorithm in algorithms]
    while active:
        waiting = [(task, readings) for task in active if (readings := task.advance())]
        replays: dict[Source, list[_Replay]] = defaultdict(list)
        for task, readings in waiting:
            for reading in readings:
                replay = _Replay(task, reading)
                replays[replay.set.source].append(replay)
        for source, sharing in replays.items():
            _read_again(source, sharing)
        active = [task for task, _ in waiting]
    return tasks


class _Replay:
    """Feeds one tally during a pass, and checks that the set has not changed since the first."""

    def __init__(self, task: Task[Any], reading: Reading) -> None:
        if not isinstance(reading.point_set, LocalSet):
            raise TypeError("this driver reads only the sets that `survey` gave")
        self.set = reading.point_set
        self._task = task
        self._tally: Tally | None = reading.tally
        self._clears = self._size = self._weight = 0

    def show(self, batch: batches.Batch, is_clear: bool) -> None:
        self._clears += is_clear
        if self._clears < self.set.clears or not len(batch):
            return
        if batches.dimension(batch) == self.set.dimension:
            self._size += len(batch)
            self._weight += batches.total_weight(batch)
            try:
                if self._tally is not None:
                    self._tally.absorb(batch)
            except Error as error:
                self._tally = None
                self._task.fail(error)

    def finish(self) -> None:
        expected = self.set.clears, self.set.size, self.set.count
        if (self._clears, self._size, self._weight) != expected:
            raise invalid(f"set {quote(self.set.name)} changed between two passes over it")


def _read_again(source: Source, replays: list[_Replay]) -> None:
    by_name: dict[str, list[_Replay]] = defaultdict(list)
    for replay in replays:
        by_name[replay.set.name].append(replay)
    for name, batch, is_clear in source.read():
        for replay in by_name.get(name, ()):
            replay.show(batch, is_clear)
    for replay in replays:
        replay.finish()
