"""A table's writes to Kafka. Each commits whole or not at all."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from confluent_kafka import KafkaError, Message, TopicPartition
from confluent_kafka.admin import AclOperation

from congruo import Code, Error
from congruo_service.kafka import clients, rights, throttling
from congruo_service.kafka.clients import put
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.scan import offset_of, partition_of
from congruo_service.state.membership import Assignment
from congruo_service.state.processor import OutputRecord
from congruo_service.state.store import Row
from congruo_service.state.table import Table

_BATCH_BYTES = 1_000_000


class Transactions:
    """Every method raises `unavailable`, after which only `abandon` may follow if `is_open`."""

    def __init__(
        self, cluster: Cluster, table: Table, identity: str, assignment: Assignment, seconds: int
    ) -> None:
        self.seconds = seconds
        """How long a transaction may last."""
        self._cluster, self._table = cluster, table
        self.assignment = assignment
        self.is_open = False
        """Whether a transaction has begun, and is not known to have ended."""
        self._changelog_ends: dict[int, int] = {}
        written = (table.changelog, *table.outputs)
        own_bytes = int(cluster.settings.kafka.get("message.max.bytes", clients.RECORD_BYTES))
        self.most_record_bytes = {
            topic: min(int(cluster.config(topic)["max.message.bytes"]), own_bytes)
            for topic in written
        }
        defaults = {
            "transaction.timeout.ms": seconds * 1000,
            "batch.size": min(_BATCH_BYTES, *self.most_record_bytes.values()),
            "retry.backoff.ms": 5,
        }
        name = f"{table.group}.{identity}"
        self._producer = clients.transactional_producer(cluster.settings, name, defaults, seconds)
        with clients.trying_to("find the topics"):
            for topic in written:
                # Otherwise the first write to it waits for the client's next look at the cluster.
                self._producer.list_topics(topic, self.seconds)

    @contextmanager
    def watched(self, note: Callable[[float], None]) -> Iterator[None]:
        """Tells `note` how long a transaction took, and names a cause that the client does not."""
        began = time.monotonic()
        try:
            yield
        except Error as error:
            if clients.is_denial(error) and (topics := self._unwritable()):
                denial = KafkaError(KafkaError.TOPIC_AUTHORIZATION_FAILED)
                raise clients.unavailable(f"write to {', '.join(topics)}", denial) from error
            # A broker ends a transaction that has run out of time by fencing its producer.
            took = time.monotonic() - began
            if took > self.seconds / 2 and throttling.within(took):
                cause = throttling.NOTICE
            elif took > self.seconds:
                cause = error.message
            else:
                raise
            message = f"a commit ran out of time after {took:.0f} s, and the next will be smaller"
            raise Error(Code.UNAVAILABLE, f"{message}: {cause}") from error
        finally:
            note(time.monotonic() - began)

    def begin(self) -> None:
        self._changelog_ends, self.is_open = {}, True
        with clients.trying_to("begin a transaction"):
            self._producer.begin_transaction()

    def write(self, rows: Iterable[Row]) -> None:
        producer, changelog = self._producer, self._table.changelog
        with clients.trying_to(f"write to {changelog}"):
            for partition, key, row in rows:
                try:  # The hot path, which `put` and its keywords would slow.
                    producer.produce(changelog, row, key, partition)
                except BufferError:
                    put(producer, changelog, key, row, partition=partition)

    def publish(self, output: Iterable[OutputRecord]) -> None:
        producer = self._producer
        with clients.trying_to(f"write to {' or '.join(self._table.outputs)}"):
            for topic, name, value, headers, partition, timestamp in output:
                put(
                    producer,
                    topic,
                    name,
                    value,
                    headers=headers,
                    partition=partition,
                    timestamp=timestamp,
                )

    def write_checkpoints(self, checkpoints: Iterable[Row]) -> dict[int, int]:
        """Waits for everything written so far. Returns the offset after each checkpoint."""
        topic, note = self._table.changelog, self._note_delivery
        with clients.trying_to("write checkpoints"):
            for partition, key, value in checkpoints:
                put(self._producer, topic, key, value, partition=partition, on_delivery=note)
            if self._producer.flush(self.seconds):
                raise clients.unavailable(
                    f"write to {topic}", "the broker did not acknowledge them"
                )
        return self._changelog_ends

    def fence(self, offsets: list[TopicPartition]) -> None:
        """Adds the group's offsets. The broker refuses them from a member that was replaced."""
        try:
            with clients.trying_to(f"commit the offsets of {self._table.group}"):
                self._producer.send_offsets_to_transaction(
                    offsets, self.assignment.group_metadata, self.seconds
                )
        except Error:
            with suppress(Error), clients.trying_to("abort a transaction"):
                self._producer.abort_transaction(1)
                self.is_open = False
            raise

    def commit(self) -> None:
        with clients.trying_to("commit a transaction"):
            self._producer.commit_transaction(self.seconds)
        self.is_open = False

    def abandon(self) -> None:
        """Aborts an open transaction if it can. If not, the next start or its timeout does."""
        with suppress(Error), clients.trying_to("abandon a transaction"):
            self._producer.abort_transaction(1)
        self._producer.purge(blocking=False)
        with suppress(Error), clients.trying_to("abandon a transaction"):
            self._producer.poll(0)
        # Its threads last as long as it does, and a failure's traceback may keep this object.
        del self._producer

    def _unwritable(self) -> list[str]:
        written = (self._table.changelog, *self._table.outputs)
        allowed = rights.on_topics(self._cluster, written)
        return [each for each in written if AclOperation.WRITE not in allowed.get(each, ())]

    def _note_delivery(self, error: KafkaError | None, record: Message) -> None:
        # A failed write fails the commit.
        if error is None:
            self._changelog_ends[partition_of(record)] = offset_of(record) + 1


class Spare:
    """Keeps a sound producer through a rebalance, since a new one takes half a second to start."""

    def __init__(self) -> None:
        self._kept: tuple[Transactions, list[Topic]] | None = None

    def keep(self, transactions: Transactions, topics: list[Topic]) -> None:
        self._kept = transactions, topics
        if transactions.is_open:
            self.drop()

    def take(self, topics: list[Topic], assignment: Assignment) -> Transactions | None:
        if self._kept is None or self._kept[1] != topics:
            self.drop()
            return None
        (transactions, _), self._kept = self._kept, None
        transactions.assignment = assignment
        return transactions

    def drop(self) -> None:
        if self._kept:
            self._kept[0].abandon()
            self._kept = None
