"""The signer's transactional table: changes in, and a home for each set."""

from collections.abc import Iterator
from functools import partial

from congruo import Code, Error
from congruo_service.context import Context
from congruo_service.kafka import topics
from congruo_service.kafka.cluster import Topic
from congruo_service.monitoring import metrics
from congruo_service.queries.fetch_errors import ERRORS
from congruo_service.signer.errors import list_errors
from congruo_service.signer.home import resized
from congruo_service.signer.processor import Signer
from congruo_service.signer.upgrade import has_signers_moves
from congruo_service.state.committed import CommittedRows
from congruo_service.state.processor import Output
from congruo_service.state.runner import run_table
from congruo_service.state.store import Store
from congruo_service.state.table import Position, Table


async def run(context: Context) -> None:
    table, shown = HomeTable(context), CommittedRows()
    context.measurements[table.name] = lambda: metrics.BACKLOG.labels("changes").set(
        table.waiting_sets + context.cluster.lag(table.input, shown.positions)
    )
    with context.router.serving(ERRORS, partial(list_errors, shown), shown.owned):
        await run_table(context, table, shown)


class HomeTable(Table):
    name = "signer"
    folder = "homes"

    def __init__(self, context: Context) -> None:
        self._context, self._cluster = context, context.cluster
        self._names = names = context.cluster.names
        self.input, self.changelog, self.group = names.changes, names.homes, names.signer_group
        self.client_id = f"congruo-signer@{context.router.url}"
        self._topics: dict[str, Topic] = {}
        self._skipped: set[int] = set()
        self._signer: Signer | None = None

    @property
    def waiting_sets(self) -> int:
        return len(self._signer.due) if self._signer else 0

    def ensure_topics(self) -> None:
        """The catalog and the near stage get moves once their topics exist, whoever made them."""
        names, found = self._names, topics.ensure(self._cluster)
        topics.check_policies(self._cluster, [self.input, self.changelog])
        if found[self.input].partitions != found[self.changelog].partitions:
            raise resized(f"{self.input} or {self.changelog}")
        moves = self._cluster.existing([names.catalog_moves, names.near_moves])
        self._topics, self.outputs = found | moves, (names.signatures, *moves)
        self.stamp = found[names.snapshot_manifests].id

    def processor(self, store: Store, output: Output) -> Signer:
        skipped, self._skipped = self._skipped, set()
        self._signer = Signer(self._context, store, output, self._topics, skipped)
        return self._signer

    def resume_at(
        self, partition: int, checkpoint: Position, source: Topic, retained: range
    ) -> int:
        """Lost changes cost only a relisting, since the folds know every set."""
        if checkpoint.input_topic_id == source.id and checkpoint.next_offset in retained:
            return checkpoint.next_offset
        self._skipped.add(partition)
        return retained.start

    def first_offset(self, log_start: int) -> int:
        return log_start

    def check_first_write(self) -> Iterator[None]:
        """Raises if the homes were lost: offsets and moves only ever commit together with homes."""

        def has_homes() -> bool:
            return any(self._cluster.ends(self.changelog).values())

        if has_homes():
            return
        offsets = self._cluster.committed(self.group, self._topics[self.input])
        # Kafka drops a group's offsets along with their topic.
        has_signed = offsets or (yield from has_signers_moves(self._cluster))
        if has_signed and not has_homes():
            raise self.replaced(self.changelog)

    def replaced(self, topic: str) -> Error:
        return Error(
            Code.HISTORY_TRUNCATED,
            f"the topic {topic} was deleted and made again, so nothing says which classes the "
            "sets were sent to; stop the workers and run `congruo reset`",
        )
