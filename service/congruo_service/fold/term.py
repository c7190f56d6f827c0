"""A term: the fold's work on one assignment, from a restore to a rebalance or the first failure.

Nothing in memory outlives a term, so there is one way to recover from anything: start another.
"""

import time
from collections.abc import Generator
from contextlib import ExitStack, closing

from confluent_kafka import Message, TopicPartition

from congruo import Code, Error
from congruo.sketch import row
from congruo.sketch.table import Changes, Table
from congruo_schemas.changelog import CHECKPOINT_KEY, Checkpoint
from congruo_service import metrics
from congruo_service.context import Context
from congruo_service.fold.dead_letters import DeadLetter, dead_letter
from congruo_service.fold.directory import StateDirectory
from congruo_service.fold.membership import Assignment
from congruo_service.fold.restore import restore, resume_offsets
from congruo_service.fold.store import Store
from congruo_service.fold.transactions import Transactions
from congruo_service.kafka import clients, topics
from congruo_service.kafka.scan import BATCH_RECORDS, is_end_of_partition, offset_of, partition_of

_COMMIT_SECONDS = 0.25
_LONGEST_COMMIT_SECONDS = 2
_FOLD_TO_COMMIT_TIME = 5
"""Commits that take long come less often, to leave the fold this share of the time."""
_COMMIT_ROWS = 50_000
_COMMIT_LETTER_BYTES = 16 * 1024 * 1024


class Term:
    def __init__(self, context: Context, directory: StateDirectory, assignment: Assignment) -> None:
        self.is_folding = False
        self.has_committed = False
        self._context = context
        self._directory = directory
        self._assignment = assignment
        self._committed: dict[int, int] = {}
        self._letters: list[DeadLetter] = []
        self._letter_bytes = 0
        self._commit_due = 0.0

    def steps(self) -> Generator[None, None, None]:
        """Restores, then folds for ever, yielding often. Closing drops what is uncommitted."""
        context, cluster = self._context, self._context.cluster
        found = topics.ensure(cluster)
        topics.check_policies(cluster)
        self._points, self._changelog = found[cluster.names.points], found[cluster.names.sketches]
        with ExitStack() as stack:
            self._transactions = Transactions(cluster, self._directory.identity, self._assignment)
            stack.callback(self._transactions.abandon)
            self._store = Store(self._directory.sketches, self._changelog.id)
            stack.callback(self._store.close)
            yield from restore(cluster, self._store, context.field, self._assignment.partitions)
            self._resume()
            reader = clients.consumer(context.settings, cluster.names.reader_group)
            stack.enter_context(closing(reader))
            reader.assign(
                [TopicPartition(self._points.name, *at) for at in self._committed.items()]
            )
            context.shelf.open(self._points.id, self._committed, self._store.get_many)
            stack.callback(context.shelf.close, "its fold is changing partitions")
            self.is_folding = True
            stack.callback(setattr, self, "is_folding", False)
            while not self._store.damaged:
                yield
                # A query may come to wait for what is uncommitted, so then the poll is short.
                timeout = 0.1 if self._table.positions == self._committed else 0.002
                with clients.trying_to(f"read {self._points.name}"):
                    self._fold(clients.take(reader, BATCH_RECORDS, timeout))
                if self._should_commit():
                    self.commit()
            raise Error(Code.UNAVAILABLE, "the local state is damaged, and will be restored")

    def commit(self) -> None:
        """Exactly once rests on this order. A crash at any point loses only uncommitted memory."""
        positions = self._table.positions
        moved = {each: at for each, at in positions.items() if at != self._committed[each]}
        if not moved:
            return
        began, transactions = time.monotonic(), self._transactions
        changes, checkpoints = self._table.drain(), self._checkpoints(moved)

        # 1. The records came from the topic that the rows describe, not one made in its place.
        self._context.cluster.check_same(self._points, self._changelog)
        # 2. Rows, dead letters and checkpoints are in the log, where a new owner will wait on them.
        transactions.begin()
        transactions.write(changes.rows, self._letters)
        changelog_positions = transactions.write_checkpoints(checkpoints)
        # 3. Only then does the group confirm that there is no new owner yet.
        transactions.fence(moved)
        # 4. All of it becomes real at once.
        transactions.commit()
        # 5. The local copy follows, and queries see its new rows and positions together.
        with self._context.shelf.advancing(positions):
            self._store.write(changes.rows + checkpoints, changelog_positions)

        self.has_committed = True
        self._account(changes, time.monotonic() - began)
        self._committed, self._letters, self._letter_bytes = dict(positions), [], 0

    def _account(self, changes: Changes, took: float) -> None:
        metrics.COMMIT_TIME.observe(took)
        metrics.EVENTS.inc(changes.events)
        metrics.POINTS.inc(changes.points)
        for letter in self._letters:
            metrics.DEAD_LETTERS.labels(letter.reason).inc()
        interval = min(max(_COMMIT_SECONDS, _FOLD_TO_COMMIT_TIME * took), _LONGEST_COMMIT_SECONDS)
        self._commit_due = time.monotonic() + interval

    def _resume(self) -> None:
        cluster, field = self._context.cluster, self._context.field
        self._committed = resume_offsets(
            cluster, self._store, field, self._assignment.partitions, self._points, self._changelog
        )
        self._table = Table(field, self._store.get)
        self._table.positions.update(self._committed)

    def _fold(self, messages: list[Message]) -> None:
        for record, error in self._table.fold(messages, self._is_notice):
            self._letters.append(dead_letter(record, error, self._transactions.most_letter_bytes))
            self._letter_bytes += self._letters[-1].size

    def _is_notice(self, message: Message) -> bool:
        """An end of partition moves the position past transaction markers and aborted records."""
        if is_end := is_end_of_partition(message):
            positions, partition = self._table.positions, partition_of(message)
            positions[partition] = max(positions[partition], offset_of(message))
        return is_end

    def _should_commit(self) -> bool:
        return (
            time.monotonic() >= self._commit_due
            or len(self._table) >= _COMMIT_ROWS
            or self._letter_bytes >= _COMMIT_LETTER_BYTES
            or self._context.shelf.would_answer(self._table.positions)
        )

    def _checkpoints(self, positions: dict[int, int]) -> list[tuple[int, bytes, bytes]]:
        def checkpoint(offset: int) -> Checkpoint:
            return Checkpoint(
                format=row.FORMAT,
                seed_id=self._context.field.seed_id.hex(),
                points_topic_id=self._points.id,
                sketches_topic_id=self._changelog.id,
                next_offset=offset,
            )

        return [(each, CHECKPOINT_KEY, checkpoint(at).to_bytes()) for each, at in positions.items()]
