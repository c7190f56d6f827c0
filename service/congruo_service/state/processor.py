"""The part of a stage that turns input records into changed rows and output records."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from confluent_kafka import Message

from congruo import Error
from congruo_service.kafka.scan import is_end_of_partition, offset_of, partition_of
from congruo_service.state.dead_letters import DeadLetter, Headers, dead_letter
from congruo_service.state.store import Row, Store

STEP_SECONDS = 0.25


class OutputRecord(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    headers: Headers | None = None
    partition: int = -1
    """-1 leaves it to the producer's partitioner."""
    timestamp: int = 0
    """0 is the present."""


class Output:
    """Records that wait to commit with the rows."""

    def __init__(self, most_record_bytes: dict[str, int]) -> None:
        self.most_record_bytes = most_record_bytes
        """By topic."""
        self.records: list[OutputRecord] = []
        self.dead_letters: list[DeadLetter] = []
        """Those of `records` that were set aside, to be counted and logged."""
        self.size = 0

    def send(self, record: OutputRecord) -> None:
        self.records.append(record)
        self.size += len(record.key or b"") + len(record.value or b"")

    def set_aside(self, topic: str, record: Message, error: Error) -> None:
        letter = dead_letter(record, error, self.most_record_bytes[topic])
        self.dead_letters.append(letter)
        self.records.append(OutputRecord(topic, letter.key, letter.value, letter.headers))
        self.size += letter.size

    def clear(self) -> None:
        self.records, self.dead_letters, self.size = [], [], 0


class Processor(ABC):
    """It lasts until a rebalance or a failure, and runs on the table's thread."""

    positions: dict[int, int]
    """For each partition, the offset after the last record processed. The table sets the first."""
    notices = 0
    """How many messages `skip_notice` has skipped."""
    is_urgent = False
    """Set it when someone waits for what is uncommitted. The next commit clears it."""

    @abstractmethod
    def __len__(self) -> int:
        """How many rows have changed since the last `drain`."""

    @abstractmethod
    def process(self, messages: list[Message], most_bytes: int) -> int:
        """Takes the first so many messages, and is offered the rest again after a chance to commit.

        It should take at least one, and stop after about `STEP_SECONDS` or `most_bytes` of values,
        since those may all become rows or output. `within` does the second.
        Some are ends of partitions or errors: see `skip_notice`. It is also called with none, while
        the input is idle. If it raises `unavailable`, the table restores and tries again.
        """

    @abstractmethod
    def drain(self) -> list[Row]:
        """The changed rows. The store has them before the next `process`."""

    def finished(self, partition: int) -> int | None:
        """After a `drain`: the offset before which all records' work is in the rows.

        The next owner resumes there. With None it resumes at the position, and the stage makes up
        for what was left undone in some other way.
        """
        return self.positions[partition]

    def committed(self, seconds: float) -> None:  # noqa: B027
        """Called after each commit, before the output is cleared, for the stage's metrics."""

    @property
    def has_work(self) -> bool:
        """Whether `process` could go on without new input, so that the wait for it is short."""
        return False

    def close(self) -> None:  # noqa: B027
        """Ends any work that it has started on other threads."""

    def skip_notice(self, message: Message) -> bool:
        """Whether it is an end of partition, which moves the position past transaction markers."""
        if is_end := is_end_of_partition(message):
            self.notices += 1
            partition = partition_of(message)
            self.positions[partition] = max(self.positions[partition], offset_of(message))
        return is_end


def within(most_bytes: int, messages: list[Message]) -> list[Message]:
    """The first so many, and at least one."""
    while len(messages) > 1 and sum(map(len, messages)) > most_bytes:
        messages = messages[: len(messages) // 2]
    return messages


class ChangedRows:
    """The committed rows, under the changes that a processor has made since."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._changes: dict[tuple[int, bytes], bytes | None] = {}

    def __len__(self) -> int:
        return len(self._changes)

    def get(self, partition: int, key: bytes) -> bytes | None:
        place = partition, key
        return self._changes[place] if place in self._changes else self._store.get(*place)

    def put(self, partition: int, key: bytes, value: bytes | None) -> None:
        """None deletes the row."""
        self._changes[partition, key] = value

    def drain(self) -> list[Row]:
        changes: Iterable[tuple[tuple[int, bytes], bytes | None]] = self._changes.items()
        self._changes = {}
        return [(partition, key, value) for (partition, key), value in changes]
