"""What a stage tells the transactional table about itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from congruo import Error
from congruo_service.state.dead_letters import DeadLetter
from congruo_service.state.processor import Output, Processor
from congruo_service.state.store import Store


class Position(NamedTuple):
    """What a checkpoint says: how far one partition's rows have got, and in which topics."""

    input_topic_id: str
    changelog_topic_id: str
    next_offset: int


class Table(ABC):
    """Partition n of the changelog holds the rows made from partition n of the input."""

    name: str
    """Names the stage in probes and logs, and its lock in the state directory."""
    folder: str
    """Of its local copy, in the state directory."""
    input: str
    changelog: str
    outputs: tuple[str, ...]
    """Every other topic that it writes."""
    group: str
    client_id: str
    """Other workers read it in the group's description: see `Cluster.owners`."""
    if_input_lost: str | None = None
    """If it needs every record of its input: the remedy once compaction has removed some."""
    hot_prefix_bytes: int | None = None
    """If it often scans for prefixes of one length, most of which no key has: see `Store`."""

    @abstractmethod
    def ensure_topics(self) -> None:
        """Creates those that are missing, and raises if one has settings that would not do.

        It is called at the start of each task, and every few seconds after.
        """

    @abstractmethod
    def processor(self, store: Store, output: Output) -> Processor:
        """A new one, after each restore. The store has every committed row."""

    @abstractmethod
    def encode_checkpoint(self, position: Position) -> bytes: ...

    @abstractmethod
    def decode_checkpoint(self, stored: bytes) -> Position:
        """Raises `incompatible_state` if it was written with other settings or a later format."""

    @abstractmethod
    def replaced(self, topic: str) -> Error:
        """The `history_truncated` for an input or changelog that was deleted and made again."""

    @abstractmethod
    def overtaken(self, partition: int, offset: int, start: int, end: int) -> Error:
        """The `history_truncated` for a checkpoint outside the offsets that the input holds."""

    def first_offset(self, log_start: int) -> int:
        """Where to begin in a partition with no checkpoint. By default nothing may have expired."""
        return 0

    def check_row(self, key: bytes, value: bytes) -> None:  # noqa: B027
        """Raises `incompatible_state` for a restored row that this worker must not add to."""

    def check_first_write(self) -> Iterator[None]:
        """Runs when none of the assigned partitions has a checkpoint. It must yield often."""
        return iter(())

    def advice_on(self, letter: DeadLetter) -> str:
        """A sentence for the log, if its looks tell more than its reason does."""
        return ""

    def report_restore(self, remaining_offsets: int) -> None:  # noqa: B027
        """For the stage's metrics."""
