"""Folds point events into the rows of their sets, and sets the bad ones aside."""

from confluent_kafka import Message

from congruo.algebra.field import Field
from congruo.sketch.piece_table import Changes, PieceTable
from congruo_service.fold.foreign import is_set_aside
from congruo_service.fold.histories import changed_histories
from congruo_service.monitoring import metrics
from congruo_service.state.processor import STEP_SECONDS, Output, Processor
from congruo_service.state.store import Row, Store


class Fold(Processor):
    def __init__(self, field: Field, store: Store, output: Output, dead_letters: str) -> None:
        self._store, self._output, self._dead_letters = store, output, dead_letters
        self._pieces = PieceTable(field, store.get)
        self._drained = Changes()
        self.positions = self._pieces.positions
        metrics.STORED_ROWS.set(store.estimate_rows())

    def __len__(self) -> int:
        return len(self._pieces)

    def process(self, messages: list[Message], most_bytes: int) -> int:
        bad = self._pieces.fold(messages, self.skip_notice, STEP_SECONDS, most_bytes)
        for record, error in bad:
            if not is_set_aside(record):
                self._output.set_aside(self._dead_letters, record, error)
        return self._pieces.taken

    def drain(self) -> list[Row]:
        self._drained = self._pieces.drain()
        return [*self._drained.rows, *changed_histories(self._store, self._drained.rows)]

    def committed(self, seconds: float) -> None:
        metrics.COMMIT_TIME.observe(seconds)
        metrics.EVENTS.inc(self._drained.events)
        metrics.POINTS.inc(self._drained.points)
        metrics.TWIN_EVENTS.inc(self._drained.twin_events)
        metrics.STORED_ROWS.set(self._store.estimate_rows())
        self._drained = Changes()
