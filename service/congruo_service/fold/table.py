"""The fold's transactional table: the points topic in, and a row for each piece of a set."""

from collections.abc import Iterator

from congruo import Code, Error
from congruo_schemas.changelog import FORMAT, Checkpoint
from congruo_service.context import Context
from congruo_service.fold import compatibility, foreign
from congruo_service.fold.forgetting import Forgetting
from congruo_service.fold.processor import Fold
from congruo_service.kafka import topics
from congruo_service.kafka.cluster import FoldMember
from congruo_service.kafka.topic_checks import how_to_start_over
from congruo_service.monitoring import metrics
from congruo_service.state.dead_letters import DeadLetter
from congruo_service.state.processor import Output
from congruo_service.state.store import Store
from congruo_service.state.table import Position, Table


class SketchTable(Table):
    name = "fold"
    folder = "sketches"

    def __init__(self, context: Context, forgetting: Forgetting) -> None:
        self._context, self._forgetting = context, forgetting
        self._cluster, self._field = context.cluster, context.field
        names = context.cluster.names
        self.input, self.changelog, self.group = names.points, names.sketches, names.fold_group
        self.outputs = (names.changes, names.dead_letters)
        self.if_input_lost = f"to give up every set, {how_to_start_over(names)}"
        self.client_id = FoldMember.client_id(context.field.seed_id.hex(), context.router.url)

    def ensure_topics(self) -> None:
        own = self.input, self.changelog, *self.outputs
        topics.ensure(self._cluster, own)
        topics.check_policies(self._cluster, own)

    def processor(self, store: Store, output: Output) -> Fold:
        return Fold(self._context, store, output, self._forgetting)

    def encode_checkpoint(self, position: Position) -> bytes:
        return Checkpoint(
            format=FORMAT,
            seed_id=self._field.seed_id.hex(),
            points_topic_id=position.input_topic_id,
            sketches_topic_id=position.changelog_topic_id,
            next_offset=position.next_offset,
        ).to_bytes()

    def decode_checkpoint(self, stored: bytes) -> Position:
        compatibility.check_checkpoint(stored, self._field)
        found = Checkpoint.model_validate_json(stored)
        return Position(found.points_topic_id, found.sketches_topic_id, found.next_offset)

    def replaced(self, topic: str) -> Error:
        return Error(
            Code.HISTORY_TRUNCATED,
            f"the topic {topic} was deleted and made again, or is a copy, so the sketches do not "
            "match the log; stop the workers and run `congruo reset`, which folds it afresh, or "
            "else names the sets that it lacks",
        )

    def overtaken(self, partition: int, offset: int, start: int, end: int) -> Error:
        return Error(
            Code.HISTORY_TRUNCATED,
            f"the fold has stopped at offset {offset:,} of partition {partition}, but "
            f"{self.input} now holds only {start:,} to {end:,}, so "
            f"events are lost; {self.if_input_lost}",
        )

    def check_row(self, key: bytes, value: bytes) -> None:
        compatibility.check_record(key, value, self._field)

    def check_first_write(self) -> Iterator[None]:
        return compatibility.check_before_first_write(self._cluster, self._field)

    def advice_on(self, letter: DeadLetter) -> str:
        return foreign.advice_on(letter)

    def report_restore(self, remaining_offsets: int) -> None:
        metrics.RESTORE_REMAINING.set(remaining_offsets)
