"""The classifier's transactional table: moves in, and the rows of the near classes."""

from congruo import Code, Error
from congruo_service.context import Context
from congruo_service.kafka.cluster import tag_of
from congruo_service.near import grouping
from congruo_service.near.arithmetic import Arithmetic
from congruo_service.near.classifier import Classifier
from congruo_service.near.rows import CELL_PREFIX_BYTES
from congruo_service.state.processor import Output
from congruo_service.state.store import Store
from congruo_service.state.table import Table


class ClassTable(Table):
    name = "near"
    folder = "near-state"
    hot_prefix_bytes = CELL_PREFIX_BYTES

    def __init__(self, context: Context) -> None:
        self._cluster = context.cluster
        self._names = names = context.cluster.names
        self.input, self.changelog, self.group = (
            names.near_moves,
            names.near_state,
            names.near_group,
        )
        self.outputs = (names.near_classes, names.near_moves)
        self.client_id = f"congruo-near@{context.router.url}"
        self._context, self.grouping = context, grouping.Grouping.of(context.settings)
        self._classifier: Classifier | None = None

    def ensure_topics(self) -> None:
        grouping.ensure_agreement(self._cluster, self.grouping)

    def replaced(self, topic: str) -> Error:
        return grouping.replaced(topic)

    def overtaken(self, partition: int, offset: int, start: int, end: int) -> Error:
        return Error(
            Code.HISTORY_TRUNCATED,
            f"the near classes have stopped at offset {offset:,} of partition {partition}, but "
            f"{self.input} now holds only {start:,} to {end:,}; {grouping.REGROUP}",
        )

    @property
    def moves_under_way(self) -> int:
        return 0 if self._classifier is None else len(self._classifier.placing)

    def processor(self, store: Store, output: Output) -> Classifier:
        arithmetic = Arithmetic(self._context, self.grouping)
        tag = tag_of(self._cluster.topic(self.input))
        self._classifier = Classifier(store, output, self._names, arithmetic, tag)
        return self._classifier
