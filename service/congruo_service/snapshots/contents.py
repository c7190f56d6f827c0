"""A set's net points: the runs of its snapshot, merged with what has come since.

The live sketch counted every event exactly once, so it checks the outcome. A chunk that is lost,
stale or doubled therefore gives an error, and never a wrong answer.
"""

from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cached_property

from congruo.points import batch as batches
from congruo.points.batch import Batch
from congruo.points.numbers import Point
from congruo.protocol import interrupt
from congruo.protocol.passes import Tally
from congruo.protocol.sorter import Sorter
from congruo.sketch import runs
from congruo.sketch.live import DIMENSIONS, Sketch
from congruo.sketch.sums import Sums
from congruo_schemas.snapshots import StoredRun
from congruo_service.kafka.pool import Pool
from congruo_service.snapshots.chunks import ChunkReader, Damaged

_SMALL_BYTES = 64 * 1024
"""A few thousand points."""


@dataclass
class Contents:
    """Its methods block."""

    stored_runs: list[StoredRun]
    newer: Sorter
    """What must be added to the stored runs. Counts may be negative."""
    expected: Sketch
    readers: Pool[ChunkReader]
    onlooker: Tally | None = None
    """It is shown the points while they are checked, up to any with a negative count."""
    is_checked: bool = False
    negative: Point | None = None
    """Once it is checked: a point that was deleted more often than inserted, if there is one."""
    fetched: dict[str, list[bytes]] = field(default_factory=dict)
    """The chunks of each stored run, kept only if the contents are small."""

    @cached_property
    def is_small(self) -> bool:
        """Whether the contents stay in memory, so that Kafka is read only once.

        It is decided once, since the newer points take less room after they have been added up.
        """
        return self.newer.size + sum(run.size for run in self.stored_runs) <= _SMALL_BYTES

    def merged(self, stored_runs: Sequence[StoredRun]) -> Generator[bytes, None, None]:
        """These runs and the newer points, as one run."""
        if all(run.id in self.fetched for run in stored_runs):
            yield from self.newer.merged_with(self.fetched[run.id] for run in stored_runs)
            return
        with self.readers.borrowed() as reader:
            if self.is_small:
                self.fetched |= {run.id: list(reader.run(run)) for run in stored_runs}
            found = (self.fetched.get(run.id) or reader.run(run) for run in stored_runs)
            yield from self.newer.merged_with(found)
            reader.rest()

    def batches(self) -> Generator[Batch, None, None]:
        """The net points. The first time, they end with `Damaged` if the sketch differs."""
        for _, decoded in self._checked():
            yield from decoded

    def blocks(self) -> Generator[bytes, None, None]:
        """As `batches`, but as a run."""
        for block, _ in self._checked():
            yield block

    def show(self, tallies: Sequence[Tally], takes_negative: bool = False) -> None:
        """An algorithm may rely on there being no negative count, so its tally stops before one."""
        with closing(self.batches()) as found:
            for batch in found:
                for tally in tallies if takes_negative or not self.negative else ():
                    tally.absorb(batch)

    def check(self) -> None:
        if not self.is_checked:
            self.show(())

    def _checked(self) -> Generator[tuple[bytes, list[Batch]], None, None]:
        found = {each: Sums(self.expected.field, each) for each in DIMENSIONS}
        for block in self.merged(self.stored_runs):
            interrupt.check()
            decoded = runs.decode(block)
            for batch in () if self.is_checked else decoded:
                found[batches.dimension(batch)].absorb(batch)
                self.negative = self.negative or batches.negative_point(batch)
                if self.onlooker and not self.negative:
                    self.onlooker.absorb(batch)
            yield block, decoded
        if not self.is_checked:
            if not all(sums.agrees_with(self.expected.sums(each)) for each, sums in found.items()):
                raise Damaged("its points are not those that the set's sketch has counted")
            self.is_checked = True


def fetch_together(many: list[Contents]) -> list[None]:
    """Fetches the chunks of small sets in one pass over the topic, since they lie side by side."""
    wanted = [(run, contents) for contents in many for run in contents.stored_runs]
    with many[0].readers.borrowed() as reader:
        for run, contents in sorted(wanted, key=lambda each: (each[0].partition, each[0].offsets)):
            # That set's own job will meet it again, and report it.
            with suppress(Damaged):
                contents.fetched[run.id] = list(reader.run(run))
        reader.rest()
    return [None] * len(many)
