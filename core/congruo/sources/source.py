"""A source is anything outside Kafka that can give the same points again: memory, or a file."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from congruo.errors import Error, invalid
from congruo.points.batch import Batch
from congruo.sources.details import Details


class Chunk(NamedTuple):
    """Some points of one set. An empty batch only says that the set exists."""

    set: str
    batch: Batch
    clears: bool = False
    """Whether the set's earlier points are dropped first."""


class Source(ABC):
    name: str
    """For messages."""
    is_mesh: bool = False
    """Whether each set is a mesh's distinct vertices. Known once the source has been read."""

    @abstractmethod
    def read(self) -> Iterator[Chunk]:
        """Everything, from the start. Raises `Error` for bad input, and never skips any."""

    @property
    def original(self) -> "Source":
        """Itself, unless it only passes on another's points."""
        return self

    def keep_details(self, faces: bool = True) -> None:  # noqa: B027
        """Asks the next reading to gather `details`, which may hold the source in memory."""

    def details(self, name: str) -> Details:
        """What the source says of one of its sets. Known once it has been read."""
        return Details()

    def not_one_set(self, names: Sequence[str]) -> Error:
        """The error for a source that gave these sets, where one is needed."""
        return invalid(f"{self.name} holds {len(names):,} sets, where one is needed")


class Listed(Source):
    """One set, from batches that are already in memory."""

    def __init__(self, name: str, batches: Iterable[Batch]) -> None:
        self.name = name
        self._chunks = [Chunk(name, batch) for batch in batches]

    def read(self) -> Iterator[Chunk]:
        return iter(self._chunks)
