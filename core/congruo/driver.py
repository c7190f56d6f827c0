"""Runs algorithms on sources. However many tasks there are, a pass reads each source once."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from congruo import batch as batches
from congruo.errors import Error, invalid, quote
from congruo.field import Field
from congruo.passes import Algorithm, AnyOutcome, Reading, Tally, Task
from congruo.sketch.live import Sketch
from congruo.source import Source
from congruo.subject import Subject


class LocalSet(Subject):
    def __init__(self, name: str, sketch: Sketch, source: Source, clears: int, size: int) -> None:
        super().__init__(name, sketch)
        self.source = source
        self.clears = clears
        """How many clears come before the points that count."""
        self.size = size
        """How many entries of its dimension come after them."""

    @property
    def replay_cost(self) -> int:
        return 0 if self.kept is not None else self.size


def survey(source: Source, field: Field) -> list[LocalSet]:
    """The first pass: a live sketch of each set in the source."""
    sketches: dict[str, Sketch] = {}
    clears: Counter[str] = Counter()
    sizes: Counter[tuple[str, int]] = Counter()
    for name, batch, is_clear in source.read():
        if is_clear or name not in sketches:
            sketches[name] = Sketch(field)
            clears[name] += is_clear
            del sizes[name, 2], sizes[name, 3]
        if len(batch):
            sketches[name].absorb(batch)
            sizes[name, batches.dimension(batch)] += len(batch)
    return [
        LocalSet(name, sketch, source, clears[name], sum(sizes[name, d] for d in sketch.dimensions))
        for name, sketch in sketches.items()
    ]


def only_set(source: Source, field: Field) -> LocalSet:
    sets = survey(source, field)
    if len(sets) != 1:
        raise invalid(f"{source.name} holds {len(sets):,} sets, where one is needed")
    return sets[0]


def run(algorithm: Algorithm[AnyOutcome]) -> AnyOutcome:
    return run_all([algorithm])[0].outcome()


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
    """One reading under way."""

    def __init__(self, task: Task[Any], reading: Reading) -> None:
        if not isinstance(reading.subject, LocalSet):
            raise TypeError("this driver reads only the sets that `survey` gave")
        self.set = reading.subject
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
