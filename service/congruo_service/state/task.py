"""A task: a table's work on one assignment, from a restore to a rebalance or the first failure.

Nothing uncommitted outlives a task, so there is one way to recover from anything: start another.
"""

import math
import time
from collections.abc import Generator
from contextlib import ExitStack, closing

from confluent_kafka import Consumer, Message, TopicPartition

from congruo import Code, Error
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.fetches import SMALL_FETCHES, FetchSizes
from congruo_service.kafka.scan import BATCH_RECORDS
from congruo_service.state.committed import CommittedRows
from congruo_service.state.dead_letter_log import DeadLetterLog
from congruo_service.state.directory import StateDirectory
from congruo_service.state.input_audit import CHECK_TOPICS_SECONDS, InputAudit
from congruo_service.state.membership import Assignment
from congruo_service.state.pace import Pace
from congruo_service.state.processor import Output
from congruo_service.state.replica import Replica
from congruo_service.state.restore import restore, resume_offsets
from congruo_service.state.store import Row
from congruo_service.state.table import Position, Table
from congruo_service.state.transactions import Spare, Transactions

_COMMIT_SECONDS = 0.25
_LONGEST_COMMIT_SECONDS = 2
_WORK_TO_COMMIT_TIME = 10
"""Commits that take long come less often, so that processing gets this many times their time.

A table that is resting does not wait for that.
"""
_REST_SECONDS = 0.05
"""With nothing to process. It is longer than the gap between two fetches of a busy table."""
_FULL_SECONDS = 0.005
"""A processor that has no room for a record is left alone for so long."""


def open_replica(
    cluster: Cluster, table: Table, shown: CommittedRows, directory: StateDirectory, own: Topic
) -> Replica:
    """The one that is open, unless that is damaged or of another changelog than `own`."""
    if (old := shown.replica) and (old.store.damaged or old.changelog.id != own.id):
        shown.replica = None
        old.close()
    shown.replica = shown.replica or Replica(cluster, table, directory.path, own)
    return shown.replica


class Task:
    def __init__(
        self,
        cluster: Cluster,
        table: Table,
        shown: CommittedRows,
        directory: StateDirectory,
        assignment: Assignment,
        pace: Pace,
        fetches: FetchSizes,
        spare: Spare,
    ) -> None:
        self.is_processing = False
        self.has_committed = False
        self._cluster, self._table, self._shown = cluster, table, shown
        self._directory, self._spare = directory, spare
        self._assignment, self._pace, self._fetches = assignment, pace, fetches
        self._committed: dict[int, int] = {}
        self._committed_at, self._commit_took = -math.inf, 0.0
        self._dead_letters = DeadLetterLog(table, cluster.names.dead_letters)

    @property
    def is_idle(self) -> bool:
        """Whether it has nothing to commit."""
        processor = self._processor
        return processor.positions == self._committed and not (
            len(processor) or self._output.records
        )

    @property
    def has_caught_up(self) -> bool:
        """Whether it has been to the ends of its partitions, and has nothing to commit."""
        return self._processor.notices >= len(self._committed) and self.is_idle

    def steps(self) -> Generator[None, None, None]:
        """Restores, then processes until its topics change. Closing drops what is uncommitted."""
        cluster, table, partitions = self._cluster, self._table, self._assignment.partitions
        table.ensure_topics()
        self._topics = self._find_topics()
        source, own = self._topics[:2]
        with ExitStack() as stack:
            kept = self._spare.take(self._topics, self._assignment)
            self._transactions = kept or self._start_transactions()
            stack.callback(lambda: self._spare.keep(self._transactions, self._topics))
            replica = open_replica(cluster, table, self._shown, self._directory, own)
            self._replica, self._store = replica, replica.store
            stack.callback(self._store.flush)
            stack.callback(setattr, replica, "owned", ())
            yield from restore(cluster, table, replica, partitions)
            checkpoints = {each: self._store.get(each, CHECKPOINT_KEY) for each in partitions}
            self._committed = resume_offsets(cluster, table, checkpoints, (source, own))
            # Retention may have run during the restore, which would have skipped what it removed.
            replica.watch.check()
            unwatched = replica.watch.unwatched_ends(partitions)
            self._audit = InputAudit(cluster, table, unwatched, self._fetches)
            self._output = Output(self._transactions.most_record_bytes)
            self._processor = table.processor(self._store, self._output)
            stack.callback(self._processor.close)
            self._processor.positions.update(self._committed)
            small_until = self._fetches.small_until(self._committed)
            self._shown.open(source.id, self._committed, self._store)
            stack.callback(self._shown.close, f"its {table.name} is changing partitions")
            self.is_processing = True
            stack.callback(setattr, self, "is_processing", False)
            stack.callback(self._dead_letters.write)
            if small_until != self._committed:
                with closing(self._reader(SMALL_FETCHES)) as reader:
                    yield from self._process(reader, small_until)
            with closing(self._reader({})) as reader:
                yield from self._process(reader)

    def _reader(self, fetches: dict[str, int]) -> Consumer:
        cluster, positions = self._cluster, self._processor.positions
        reader = clients.consumer(cluster.settings, cluster.names.reader_group, fixed=fetches)
        reader.assign([TopicPartition(self._table.input, *at) for at in positions.items()])
        return reader

    def _process(
        self, reader: Consumer, until: dict[int, int] | None = None
    ) -> Generator[None, None, None]:
        processor, checked_at = self._processor, time.monotonic()
        waiting: list[Message] = []
        busy_at = checked_at
        while not self._store.damaged:
            yield
            if time.monotonic() - checked_at > CHECK_TOPICS_SECONDS:
                self._replica.watch.check()
                if self._find_topics() != self._topics:
                    return
                checked_at = time.monotonic()
            # A query may come to wait for what is uncommitted, so then the poll is short.
            timeout = 0.1 if self.is_idle and not processor.has_work else 0.002
            with clients.trying_to(f"read {self._table.input}"):
                waiting = waiting or clients.take(reader, BATCH_RECORDS, timeout)
                is_busy = bool(waiting) or processor.has_work
                taken = self._take(self._pace.portion(waiting))
                del waiting[:taken]
            if waiting and not taken and not processor.has_work:
                time.sleep(_FULL_SECONDS)
            if self._audit.is_due:
                yield from self._audit.steps(self._committed)
            if self._should_commit(not is_busy and time.monotonic() - busy_at > _REST_SECONDS):
                self.commit()
            if is_busy:
                busy_at = time.monotonic()
            self._dead_letters.write_if_due()
            if until and all(processor.positions[each] >= at for each, at in until.items()):
                return
        raise Error(Code.UNAVAILABLE, "the local state is damaged, and will be restored")

    def _take(self, messages: list[Message]) -> int:
        processor, began = self._processor, time.monotonic()
        reached, notices = sum(processor.positions.values()), processor.notices
        taken = processor.process(messages, self._pace.most_bytes)
        records = taken - (processor.notices - notices)
        self._audit.note(sum(processor.positions.values()) - reached, records)
        self._pace.note_step(time.monotonic() - began)
        return taken

    def commit(self) -> None:
        """Exactly once rests on this order. A crash at any point loses only uncommitted memory."""
        if self.is_idle or self._audit.is_due:
            return
        if self._transactions.seconds != self._pace.transaction_seconds:
            self._transactions = self._start_transactions()
        began, transactions = time.monotonic(), self._transactions
        positions, output = self._processor.positions, self._output
        changed_rows, rows = len(self._processor), self._processor.drain()
        # A stage may change a row without new input. Its partition needs the fence all the same.
        changed = {partition for partition, _, _ in rows}
        changed.update(each for each, at in positions.items() if at != self._committed[each])
        offsets = list(map(self._next_offset, sorted(changed or positions)))
        checkpoints = list(map(self._checkpoint, offsets))
        self._pace.before_commit(changed_rows, rows, output)

        # 1. The topics are those that the rows describe, not others made in their place.
        self._cluster.check_same(*self._topics)
        self._audit.check_policy()
        with transactions.watched(self._pace.after_commit):
            # 2. Rows and checkpoints are in the log, where a new owner will wait on them.
            transactions.begin()
            transactions.write(rows)
            changelog_positions = transactions.write_checkpoints(checkpoints)
            # 3. Only then does the group confirm that there is no new owner yet.
            transactions.fence(offsets)
            # 4. So the output precedes any new owner's, even for a reader of aborted records.
            transactions.publish(output.records)
            # 5. All of it becomes real at once.
            transactions.commit()
        # 6. The local copy follows, and queries see its new rows and positions together.
        with self._shown.advancing(positions), self._replica.locked() as store:
            store.write(rows + checkpoints, changelog_positions)

        took = time.monotonic() - began
        self.has_committed, self._committed = True, dict(positions)
        self._processor.committed(took)
        self._dead_letters.add(output.dead_letters)
        output.clear()
        self._processor.is_urgent = False
        self._committed_at, self._commit_took = time.monotonic(), took

    def _should_commit(self, is_resting: bool) -> bool:
        if self._processor.is_urgent:
            interval = 2 * self._commit_took
        elif is_resting:
            interval = _COMMIT_SECONDS
        else:
            interval = max(_COMMIT_SECONDS, _WORK_TO_COMMIT_TIME * self._commit_took)
        return (
            time.monotonic() - self._committed_at >= min(interval, _LONGEST_COMMIT_SECONDS)
            or self._pace.is_full(len(self._processor), self._output)
            or self._shown.would_answer(self._processor.positions)
        )

    def _next_offset(self, partition: int) -> TopicPartition:
        table, processor = self._table, self._processor
        if (finished := processor.finished(partition)) is None:
            return TopicPartition(table.input, partition, processor.positions[partition])
        return TopicPartition(table.input, partition, finished, table.stamp)

    def _find_topics(self) -> list[Topic]:
        """Its input, its changelog and its outputs."""
        cluster, table = self._cluster, self._table
        names = table.input, table.changelog, *table.outputs
        found = cluster.existing(names)
        return [found.get(name) or cluster.topic(name) for name in names]

    def _start_transactions(self) -> Transactions:
        identity, seconds = self._directory.identity, self._pace.transaction_seconds
        return Transactions(self._cluster, self._table, identity, self._assignment, seconds)

    def _checkpoint(self, at: TopicPartition) -> Row:
        source, own = self._topics[:2]
        position = Position(source.id, own.id, at.offset)
        return at.partition, CHECKPOINT_KEY, self._table.encode_checkpoint(position)
