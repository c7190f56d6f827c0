"""What a stage tells the transactional table about itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import msgspec

from congruo import Code, Error
from congruo_service.kafka.cluster import Topic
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
    """Every other topic that it writes. If `ensure_topics` changes them, a new task starts."""
    group: str
    client_id: str
    """Other workers read it in the group's description: see `Cluster.owners`.

    Members that all have the same one cannot foretell their partitions, and keep no standbys.
    """
    stamp = ""
    """The metadata of its group's offsets, where `Processor.finished` vouches for them."""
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

    def encode_checkpoint(self, position: Position) -> bytes:
        return msgspec.json.encode(position)

    def decode_checkpoint(self, stored: bytes) -> Position:
        """Raises `incompatible_state` if it was written with other settings or a later format."""
        try:
            return msgspec.json.decode(stored, type=Position)
        except msgspec.DecodeError:
            raise Error(
                Code.INCOMPATIBLE_STATE,
                f"a checkpoint in {self.changelog} is damaged, or has a later format; upgrade",
            ) from None

    @abstractmethod
    def replaced(self, topic: str) -> Error:
        """The `history_truncated` for an input or changelog that was deleted and made again."""

    def overtaken(self, partition: int, offset: int, start: int, end: int) -> Error:
        """The `history_truncated` for a checkpoint outside the offsets that the input holds."""
        return Error(Code.HISTORY_TRUNCATED, f"{self.input} has lost records that were not read")

    def resume_at(self, partition: int, checkpoint: Position, source: Topic, kept: range) -> int:
        """Where to go on, in an input that now holds these offsets."""
        if checkpoint.input_topic_id != source.id:
            raise self.replaced(source.name)
        return checkpoint.next_offset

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
