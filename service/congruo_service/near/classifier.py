"""Takes each set's moves in order, and keeps its class. `classes.moves` has the rules.

The input's offset moves on as soon as a move is read. A move that is still under way at the next
commit goes into a row, from which the next owner starts it again. So no set delays a commit.
"""

import json
import logging
from collections import Counter
from collections.abc import Iterable

import msgspec
from confluent_kafka import Message

from congruo_schemas.near import NoNearClass
from congruo_service.classes.moves import Move, read_move
from congruo_service.kafka.names import Names
from congruo_service.kafka.scan import offset_of, partition_of
from congruo_service.monitoring import metrics
from congruo_service.near.arithmetic import Arithmetic
from congruo_service.near.choosing import Chooser, Member
from congruo_service.near.placing import Placing
from congruo_service.near.rows import PENDING, NearRows, Standing, early_key
from congruo_service.state.dead_letters import Headers
from congruo_service.state.processor import Output, OutputRecord, Processor, within
from congruo_service.state.store import Row, Store

log = logging.getLogger(__name__)

_CHUNK_BYTES = 256 * 1024
_COMMIT_BYTES = 16 * 1024 * 1024
"""So many bytes of new representatives are committed before any more are added."""


class Classifier(Processor):
    def __init__(
        self,
        store: Store,
        output: Output,
        names: Names,
        arithmetic: Arithmetic,
        topic_tag: int,
    ) -> None:
        self.positions = {}
        self._store, self._output, self._names = store, output, names
        chunk_bytes = min(_CHUNK_BYTES, output.most_record_bytes[names.near_state] // 2)
        self._rows = NearRows(store, chunk_bytes)
        self.placing = Placing(Chooser(self._rows, arithmetic.grouping), arithmetic)
        self._unsaved: dict[str, Move] = {}
        """The moves under way that have no row yet."""
        self._has_resumed, self._topic_tag = False, topic_tag

    def __len__(self) -> int:
        return len(self._rows) + len(self._unsaved)

    @property
    def has_work(self) -> bool:
        return self.placing.has_work

    def process(self, messages: list[Message], most_bytes: int) -> int:
        messages = within(most_bytes, messages)
        if not self._has_resumed:
            self._resume(self.positions)
        for move, outcome in self.placing.outcomes(self._must_commit):
            self._finish(move, outcome)
            self.is_urgent |= not self.placing
        self.is_urgent |= self._must_commit()
        taken = 0
        while taken < len(messages) and not self.placing.is_full:
            message, taken = messages[taken], taken + 1
            if not self.skip_notice(message):
                self._receive(message)
                self.positions[partition_of(message)] = offset_of(message) + 1
        self.placing.start_added()
        return taken

    def drain(self) -> list[Row]:
        for name, move in self._unsaved.items():
            self._rows.put(move.partition, PENDING + name.encode(), move.to_bytes())
        self._unsaved = {}
        return self._rows.drain()

    def committed(self, seconds: float) -> None:
        published = (
            each for each in self._output.records if each.topic == self._names.near_classes
        )
        kinds = Counter("member" if each.value else "tombstone" for each in published)
        for kind, count in kinds.items():
            metrics.NEAR_RECORDS.labels(kind).inc(count)

    def close(self) -> None:
        self.placing.close()

    def _must_commit(self) -> bool:
        return self._rows.founded_bytes >= _COMMIT_BYTES

    def _resume(self, partitions: Iterable[int]) -> None:
        self._has_resumed = True
        for partition in partitions:
            for _, row in self._store.scan(partition, PENDING):
                if (move := read_move(row)).bucket:
                    self.placing.add(move, move.bucket)

    def _receive(self, record: Message) -> None:
        partition = partition_of(record)
        try:
            move = read_move(record.value() or b"")
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            log.warning("near: offset %d of partition %d is no move", record.offset(), partition)
            return
        if move.origin:
            self._rows.put_origin(partition, move.set, move.origin)
            return
        if move.topic not in (0, self._topic_tag):
            return
        if not move.hands_over and self._last_number(partition, move.set) != move.number - 1:
            self._rows.put(partition, early_key(move.set, move.number), move.to_bytes())
            return
        while self._take(partition, move):
            key = early_key(move.set, move.number + 1)
            if (row := self._rows.get(partition, key)) is None:
                break
            self._rows.put(partition, key, None)
            move = read_move(row)

    def _last_number(self, partition: int, name: str) -> int | None:
        """The number of the set's latest move here. None unless this partition is its keeper."""
        if (move := self.placing.move_of(name)) and move.partition == partition:
            return move.number
        standing = self._rows.standing(partition, name)
        return standing.number if standing else None

    def _take(self, partition: int, move: Move) -> bool:
        """The move replaces any that is under way.

        Returns whether the set stays in this partition.
        """
        name = move.set
        if self.placing.move_of(name):
            self.placing.cancel(name)
            self._forget_move(partition, name)
        if move.forgets:
            self._settle(partition, name, None)
            return False
        if move.partition != partition:
            self._settle(partition, name, None)
            value = msgspec.structs.replace(move, hands_over=True).to_bytes()
            topic = self._names.near_moves
            self._output.send(OutputRecord(topic, name.encode(), value, partition=move.partition))
            return False
        self._unsaved[name] = move
        if move.bucket:
            self.placing.add(move, move.bucket)
        else:
            self._finish(move, move.no_class(move.reason, move.message))
        return True

    def _finish(self, move: Move, outcome: Member | NoNearClass) -> None:
        name, partition, topic = move.set, move.partition, self._names.near_classes
        self._forget_move(partition, name)
        if isinstance(outcome, Member):
            self._rows.set_member(partition, outcome.near_class, name, outcome.record)
            standing = Standing(number=move.number, near_class=outcome.near_class)
            self._output.send(OutputRecord(topic, name.encode(), outcome.record))
        else:
            standing = Standing(number=move.number, no_class=outcome.model_dump())
            at = json.dumps(outcome.at, separators=(",", ":"))
            why = {"reason": outcome.reason, "message": outcome.message, "at": at}
            headers: Headers = [(key, text.encode()) for key, text in why.items() if text]
            self._output.send(OutputRecord(topic, name.encode(), None, headers))
        self._settle(partition, name, standing)

    def _settle(self, partition: int, name: str, standing: Standing | None) -> None:
        """Stores the standing, and takes the set out of any other class. None drops its row."""
        before = self._rows.standing(partition, name)
        if before and before.near_class and before.near_class != (standing and standing.near_class):
            self._rows.leave(partition, before.near_class, name)
        self._rows.put_standing(partition, name, standing)

    def _forget_move(self, partition: int, name: str) -> None:
        if self._unsaved.pop(name, None) is None:
            self._rows.put(partition, PENDING + name.encode(), None)
