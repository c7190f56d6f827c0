"""How a stage gets at a set's points: `open` the set, then `read` it as often as it needs."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from congruo import Code, Error
from congruo.errors import quote
from congruo.points.batch import Batch
from congruo.points.events import Entry
from congruo.protocol.passes import Reading, Tally
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.live import Sketch
from congruo_service.queries.set_rows import SetRows
from congruo_service.sets.compute import Compute

if TYPE_CHECKING:
    from congruo._kernel import Block


class StoredSet(SketchedSet):
    """A set as it stood at some offsets of the points topic. If it is small, `kept` has it all."""

    has_net_passes = True

    def __init__(self, name: str, sketch: Sketch, rejected_events: int) -> None:
        super().__init__(name, sketch)
        self.rejected_events = rejected_events


class Sample(NamedTuple):
    entries: list[Entry]
    is_whole: bool
    """Whether they are all the points."""
    is_current: bool
    """False if they leave out the latest events, which are not in the set's snapshot yet."""


class Superseded(Error):
    """Another worker has just changed the set's snapshot. That is no fault: try again."""

    def __init__(self, name: str) -> None:
        message = f"another worker has just changed the snapshot of set {quote(name)}"
        super().__init__(Code.UNAVAILABLE, message)


class SetReader(ABC):
    """Work for an urgent `Compute` overtakes the rest.

    After `unavailable` from any method, start again from fresh rows.
    """

    @abstractmethod
    async def run(self) -> None:
        """The others work only while this runs."""

    @abstractmethod
    async def open(
        self, name: str, rows: SetRows, compute: Compute, at: dict[int, int] | None = None
    ) -> StoredSet:
        """The set as of the rows, or of earlier offsets. Raises the set's error, if it has one."""

    @abstractmethod
    def open_unchecked(self, name: str, rows: SetRows) -> StoredSet:
        """Reads nothing, so the set may have a negative count. `save` can show that it has none."""

    @abstractmethod
    def kept_block(self, name: str, rows: SetRows) -> "Block | None":
        """A quick way to the points of a small set as of the rows. After None, use `open`."""

    @abstractmethod
    async def read(self, readings: Sequence[Reading], compute: Compute) -> None:
        """One pass: shows each tally every distinct point of its set, with its count."""

    @abstractmethod
    def stream(self, stored: StoredSet, compute: Compute) -> AsyncIterator[Batch]:
        """The same points, as the caller asks for them. They are checked before the first comes."""

    @abstractmethod
    async def sample(self, name: str, rows: SetRows, most: int, compute: Compute) -> Sample:
        """At most so many points, at random. They are not checked, so no verdict may rest on them.

        It reads little of the log, and raises `unavailable` if it must wait for a first snapshot.
        """

    @abstractmethod
    async def with_snapshots(self, names: Sequence[str], compute: Compute) -> list[str]:
        """Those that have stored points. Any other needs no `save` while it fits in its rows."""

    @abstractmethod
    async def save(
        self, name: str, rows: SetRows, compute: Compute, onlooker: Tally | None = None
    ) -> bool:
        """Once this returns, the set no longer needs the events that these rows count.

        Returns whether the onlooker has had a pass as from `read`, in which no count was negative.
        If not, it may have seen anything, and must be thrown away. It must not raise.
        """

    @abstractmethod
    async def save_and_hold(self, stored: StoredSet, compute: Compute) -> bool:
        """As `save`, for a set from `open_unchecked`.

        Returns whether its points were few enough to stay in memory, and no count was negative. If
        so, it is as good as one from `open`, and a pass over it reads nothing from Kafka.
        """

    @abstractmethod
    def held_points(self, stored: StoredSet) -> list[Batch]:
        """Of a set that `save_and_hold` has held. It blocks."""
