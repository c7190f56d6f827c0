"""The stage's two transactional tables."""

from collections.abc import Sequence

from pydantic import TypeAdapter, ValidationError

from congruo import Code, Error
from congruo_service.context import Context
from congruo_service.near import grouping
from congruo_service.near.classifier import Classifier
from congruo_service.near.dispatcher import Dispatcher
from congruo_service.near.lanes import Lane
from congruo_service.near.loader import Loader
from congruo_service.near.rows import CELL_PREFIX_BYTES
from congruo_service.state.processor import Output
from congruo_service.state.store import Store
from congruo_service.state.table import Position, Table

_POSITION = TypeAdapter(Position)


class _NearTable(Table):
    def __init__(self, context: Context, loader: Loader) -> None:
        self._cluster, self._names = context.cluster, context.cluster.names
        self._grouping, self._loader = grouping.Grouping.of(context.settings), loader
        self.client_id = f"congruo-near@{context.router.url}"

    def ensure_topics(self) -> None:
        grouping.ensure_agreement(self._cluster, self._grouping)

    def encode_checkpoint(self, position: Position) -> bytes:
        return _POSITION.dump_json(position)

    def decode_checkpoint(self, stored: bytes) -> Position:
        try:
            return _POSITION.validate_json(stored)
        except ValidationError:
            raise grouping.unreadable() from None

    def replaced(self, topic: str) -> Error:
        return grouping.replaced(topic)

    def overtaken(self, partition: int, offset: int, start: int, end: int) -> Error:
        return Error(
            Code.HISTORY_TRUNCATED,
            f"the near classes have stopped at offset {offset:,} of partition {partition}, but "
            f"{self.input} now holds only {start:,} to {end:,}; {grouping.REGROUP}",
        )


class SetTable(_NearTable):
    name = "near dispatcher"
    folder = "near-sets"

    def __init__(self, context: Context, loader: Loader) -> None:
        super().__init__(context, loader)
        names = self._names
        self.input, self.changelog = names.signatures, names.near_sets
        self.group, self.outputs = names.near_dispatcher_group, (names.near_moves,)

    def processor(self, store: Store, output: Output) -> Dispatcher:
        moves = self._cluster.topic(self._names.near_moves)
        return Dispatcher(store, output, (moves.name, moves.partitions), self._loader)


class ClassTable(_NearTable):
    name = "near"
    folder = "near-state"
    hot_prefix_bytes = CELL_PREFIX_BYTES

    def __init__(self, context: Context, loader: Loader, lanes: Sequence[Lane]) -> None:
        super().__init__(context, loader)
        names = self._names
        self.input, self.changelog, self.group = (
            names.near_moves,
            names.near_state,
            names.near_group,
        )
        self.outputs = (names.near_classes, names.near_moves)
        self._lanes = lanes
        self._classifier: Classifier | None = None

    @property
    def moves_under_way(self) -> int:
        return 0 if self._classifier is None else len(self._classifier.jobs)

    def processor(self, store: Store, output: Output) -> Classifier:
        self._classifier = Classifier(
            store, output, self._names, self._grouping, self._loader, self._lanes
        )
        return self._classifier
