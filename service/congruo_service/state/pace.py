"""How much a table takes on at once, so that it makes progress however slow the work or the broker.

It outlives tasks: work that failed for its size must not be tried again at the same size.
"""

from confluent_kafka import Message

from congruo_service.kafka import throttling
from congruo_service.state.processor import Output
from congruo_service.state.store import Row

_TRANSACTION_SECONDS = 10
"""Short, since the next owner of a dead worker's partitions waits for its open transaction."""
_THROTTLED_TRANSACTION_SECONDS = 60
_THROTTLED_FOR_SECONDS = 600

_LEAST_BYTES, _USUAL_BYTES, _MOST_BYTES = 64 << 10, 1 << 20, 4 << 20
_ROW_FRAMING_BYTES = 16
_SHARE_OF_TIMEOUT = 1 / 6


class Pace:
    def __init__(self) -> None:
        self.slowest_step = 0.0
        """The most seconds for which work, rather than an outage, has held the table's thread."""
        self.most_bytes = _USUAL_BYTES
        """In one commit."""
        self._row_bytes = 256
        self._bytes_to_commit = 0

    @property
    def transaction_seconds(self) -> int:
        is_throttled = throttling.within(_THROTTLED_FOR_SECONDS)
        return _THROTTLED_TRANSACTION_SECONDS if is_throttled else _TRANSACTION_SECONDS

    def portion(self, waiting: list[Message]) -> list[Message]:
        """The first so many, and at least one. Each may change a row."""
        return waiting[: max(1, self.most_bytes // self._row_bytes)]

    def is_full(self, changed_rows: int, output: Output) -> bool:
        return changed_rows * self._row_bytes + output.size >= self.most_bytes

    def note_step(self, seconds: float) -> None:
        self.slowest_step = max(self.slowest_step, seconds)

    def before_commit(self, changed_rows: int, rows: list[Row], output: Output) -> None:
        """A row's size is known only once it is drained, so the next are guessed from these."""
        size = sum(len(key) + len(value or b"") for _, key, value in rows)
        size += _ROW_FRAMING_BYTES * len(rows)
        if changed_rows and size:
            self._row_bytes = -(-size // changed_rows)
        self._bytes_to_commit = size + output.size

    def after_commit(self, seconds: float) -> None:
        """Whether it succeeded or not."""
        if throttling.within(seconds):
            self.note_step(seconds)
        aim = self.transaction_seconds * _SHARE_OF_TIMEOUT
        in_time = int(self._bytes_to_commit * aim / max(seconds, 0.001))
        if seconds > aim:
            wanted = min(in_time, self.most_bytes)
        else:
            wanted = min(max(in_time, self.most_bytes), 2 * self.most_bytes, _MOST_BYTES)
        # On a busy machine or a distant broker any commit is slow, and smaller ones would only
        # get less done. So they become very small only under a quota, or after running out of time.
        size_matters = throttling.within(seconds) or seconds > self.transaction_seconds
        self.most_bytes = max(wanted, _LEAST_BYTES if size_matters else _USUAL_BYTES)
