"""Folds point events into the rows of their sets, and sets the bad ones aside."""

from confluent_kafka import Message

from congruo.sketch.piece_table import Changes, PieceTable
from congruo_schemas.changelog import is_row_key
from congruo_service.context import Context
from congruo_service.fold.announcing import announcements, completed_keys
from congruo_service.fold.forgetting import Forgetting
from congruo_service.fold.histories import changed_histories
from congruo_service.kafka.names import SET_ASIDE_HEADER
from congruo_service.kafka.scan import has_header
from congruo_service.monitoring import metrics
from congruo_service.state.processor import STEP_SECONDS, Output, Processor
from congruo_service.state.store import Row, Store


class Fold(Processor):
    def __init__(
        self, context: Context, store: Store, output: Output, forgetting: Forgetting
    ) -> None:
        self._store, self._output, self._forgetting = store, output, forgetting
        self._dead_letters = context.cluster.names.dead_letters
        self._changes = context.cluster.topic(context.cluster.names.changes)
        self._pieces = PieceTable(context.field, store.get)
        self._complete: set[bytes | None] = set()
        self._drained = Changes()
        self.positions = self._pieces.positions
        metrics.STORED_ROWS.set(store.estimate_rows())

    def __len__(self) -> int:
        return len(self._pieces) + len(self._forgetting.asked)

    def process(self, messages: list[Message], most_bytes: int) -> int:
        bad = self._pieces.fold(messages, self.skip_notice, STEP_SECONDS, most_bytes)
        for record, error in bad:
            # One that a bridge has set aside only stands for its dead letter.
            if not has_header(record, SET_ASIDE_HEADER):
                self._output.set_aside(self._dead_letters, record, error)
        self._complete |= completed_keys(messages[: self._pieces.taken])
        self.is_urgent = bool(self._complete)
        return self._pieces.taken

    def drain(self) -> list[Row]:
        self._drained = self._pieces.drain()
        changed = self._drained.rows
        keys = dict.fromkeys(key for _, key, _ in changed)
        rows: list[Row] = [*changed, *changed_histories(self._store, changed)]
        if self._forgetting.asked:
            dropped = list(self._forgetting.rows(self._store, self.positions, rows))
            rows += dropped
            self._pieces.drop_cache()
            # If the set has new points by now, a drop can change it: it may end a partial clear.
            keys |= dict.fromkeys(key for _, key, _ in dropped if is_row_key(key))
        for record in announcements(keys, self._complete, self._changes):
            self._output.send(record)
        self._complete = set()
        return rows

    def committed(self, seconds: float) -> None:
        metrics.COMMIT_TIME.observe(seconds)
        metrics.EVENTS.inc(self._drained.events)
        metrics.POINTS.inc(self._drained.points)
        metrics.TWIN_EVENTS.inc(self._drained.twin_events)
        metrics.STORED_ROWS.set(self._store.estimate_rows())
        self._drained = Changes()
