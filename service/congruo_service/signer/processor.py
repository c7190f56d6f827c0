"""Takes changes, starts the sets that are due, and commits what comes of them.

The offset passes a change as soon as it is read. A set that still waits at the next commit gets a
pending row, from which the next owner goes on. So no set holds up a commit.
"""

import time
from collections import defaultdict
from collections.abc import Collection, Generator, Iterator, Mapping
from concurrent.futures import Future
from itertools import islice

import msgspec
from confluent_kafka import Message

from congruo_schemas.changes import home_partition, read_changed_sets
from congruo_service.context import Context
from congruo_service.kafka.cluster import Topic
from congruo_service.kafka.scan import offset_of, partition_of
from congruo_service.monitoring import metrics
from congruo_service.runtime.clock import now_ms
from congruo_service.signer import forgetting
from congruo_service.signer.due import DueSets
from congruo_service.signer.home import (
    ERROR,
    ERROR_COUNT,
    HOME,
    PENDING,
    SWEPT,
    TO_FORGET,
    Home,
    Swept,
    forgetting_key,
    read_home,
    resized,
)
from congruo_service.signer.outputs import Outputs, Update
from congruo_service.signer.signing import Signing
from congruo_service.signer.sweep import Sweep
from congruo_service.signer.upgrade import seed_homes
from congruo_service.state.errands import Errands
from congruo_service.state.processor import ChangedRows, Output, Processor
from congruo_service.state.store import Row, Store

_MOST_WAITING = 100_000
_MOST_UNDER_WAY = 8000
_BATCH_SETS = 1000
_LARGE_POINTS = 5000
_FORGET_EVERY_SECONDS = 0.5
_URGENT_SECONDS = 1
"""For so long after a complete set has started, the table looks for its update often."""
_NO_OFFSET = -1


class Signer(Processor):
    def __init__(
        self,
        context: Context,
        store: Store,
        output: Output,
        topics: Mapping[str, Topic],
        skipped: Collection[int],
    ) -> None:
        """`skipped` are the partitions that have lost changes."""
        self.positions = {}
        self._context, self._errands = context, Errands[Update](context.loop)
        self._outputs = Outputs(context.settings, topics)
        self._store, self._rows, self._output = store, ChangedRows(store), output
        self._partitions = topics[context.cluster.names.changes].partitions
        self._signing = Signing(context, self._outputs, self._errands.report)
        self.due = DueSets(lambda name: self._home(name).count > _LARGE_POINTS)
        self._pending: dict[int, dict[str, int]] = defaultdict(dict)
        """By partition and set: the offset of the first change that has not been signed."""
        self._unsaved: set[str] = set()
        """Those whose pending rows have not been written."""
        self._saved: set[str] = set()
        self._homes: dict[str, Home] = {}
        """Of the sets under way, as they were when they started."""
        self._urgent: set[str] = set()
        self._obstacles: dict[str, str] = {}
        self._urgent_until = self._forget_at = 0.0
        self._sweep = Sweep(context.router, (), self._partitions)
        self._page: Future[list[str]] | None = None
        self._starting: Generator[None, None, None] | None = self._start(skipped)

    def __len__(self) -> int:
        return len(self._rows) + len(self._unsaved)

    @property
    def has_work(self) -> bool:
        is_hurried = bool(self._urgent) and time.monotonic() < self._urgent_until
        return is_hurried or self._starting is not None or self._errands.have_reported

    def process(self, messages: list[Message], most_bytes: int) -> int:
        if self._starting is not None:
            if next(self._starting, True):
                self._starting = None
            return 0
        for update in self._errands.reports():
            self._apply(update)
            if self._output.size >= most_bytes:
                break
        taken = 0
        while taken < len(messages) and len(self.due) < _MOST_WAITING:
            message, taken = messages[taken], taken + 1
            if not self.skip_notice(message):
                self._receive(message)
        self._go_on_sweeping()
        self._start_signing()
        self._start_forgetting()
        self._context.health.show("signing", next(iter(self._obstacles.values()), None))
        return taken

    def drain(self) -> list[Row]:
        for name in self._unsaved:
            partition = self._partition(name)
            self._rows.put(
                partition, PENDING + name.encode(), b"%d" % self._pending[partition][name]
            )
        self._saved |= self._unsaved
        self._unsaved.clear()
        return self._rows.drain()

    def finished(self, partition: int) -> int | None:
        oldest = min(self._pending[partition].values(), default=self.positions[partition])
        is_unknown = self._starting is not None or partition in self._sweep.own
        return None if is_unknown or oldest == _NO_OFFSET else oldest

    def committed(self, seconds: float) -> None:
        topic = self._context.cluster.names.signatures
        metrics.SIGNATURES.inc(sum(each.topic == topic for each in self._output.records))

    def close(self) -> None:
        if self._starting is not None:
            self._starting.close()
        self._errands.close()
        self._context.health.clear("signing")

    def _start(self, skipped: Collection[int]) -> Generator[None, None, None]:
        cluster, tags = self._context.cluster, self._outputs.tags
        stored = {each: self._store.get(each, SWEPT) for each in self.positions}
        swept = {each: msgspec.json.decode(it, type=Swept) for each, it in stored.items() if it}
        if any(each.partitions != self._partitions for each in swept.values()):
            raise resized(cluster.names.changes)
        if new := self.positions.keys() - swept.keys():
            yield from seed_homes(cluster, self._rows, new, self._partitions, tags)
        unswept = {*new, *skipped, *(each for each, it in swept.items() if it.outputs != tags)}
        self._sweep = Sweep(self._context.router, unswept, self._partitions)
        for partition in self.positions:
            # Even where it changes nothing, so that the group's offset is committed afresh.
            self._note_swept(partition, partition not in unswept)
            for key, offset in self._store.scan(partition, PENDING):
                name = key[len(PENDING) :].decode()
                self._pending[partition][name] = int(offset)
                self._saved.add(name)
                self.due.note(name, int(offset))

    def _receive(self, record: Message) -> None:
        partition, offset = partition_of(record), offset_of(record)
        self.positions[partition] = offset + 1
        changed = read_changed_sets(record.value())
        for names, is_complete in (changed.sets, False), (changed.complete, True):
            for name in names:
                if self._partition(name) == partition:
                    self._note(partition, name, offset, is_complete)

    def _note(self, partition: int, name: str, offset: int, is_complete: bool = False) -> None:
        self.due.note(name, offset, is_complete)
        if name not in (pending := self._pending[partition]) or offset < pending[name]:
            pending[name] = offset
            self._unsaved.add(name)

    def _go_on_sweeping(self) -> None:
        if self._page and self._page.done():
            for name in self._page.result():
                self._note(self._partition(name), name, _NO_OFFSET)
            self._page = None
        if self._page or len(self.due) >= _MOST_WAITING // 2:
            return
        if not self._sweep.is_over:
            self._page = self._errands.start(self._sweep.next_sets())
            return
        for partition in self._sweep.own:
            self._note_swept(partition, True)
        self._sweep.own = ()

    def _note_swept(self, partition: int, is_swept: bool) -> None:
        swept = Swept(self._partitions, self._outputs.tags if is_swept else None)
        self._rows.put(partition, SWEPT, msgspec.json.encode(swept))

    def _start_signing(self) -> None:
        while taken := self.due.take(min(_BATCH_SETS, _MOST_UNDER_WAY - len(self.due.under_way))):
            if complete := [name for name, change in taken.items() if change.is_complete]:
                self._urgent.update(complete)
                self._urgent_until = time.monotonic() + _URGENT_SECONDS
            homes = {name: self._home(name) for name in taken}
            self._homes |= homes
            self._errands.start(self._signing.sign(homes, bool(complete)))

    def _start_forgetting(self) -> None:
        if time.monotonic() < self._forget_at or len(self.due.under_way) >= _MOST_UNDER_WAY:
            return
        self._forget_at = time.monotonic() + _FORGET_EVERY_SECONDS
        for partition in self.positions:
            names = islice(self._long_empty(partition), _BATCH_SETS)
            if homes := {name: self._home(name) for name in names}:
                self._homes |= homes
                self.due.under_way.update(homes)
                self._errands.start(self._forget(homes))

    def _long_empty(self, partition: int) -> Iterator[str]:
        since = now_ms() - int(self._context.settings.forget_seconds * 1000)
        end = forgetting_key("", max(0, since))
        for key, _ in self._store.scan(partition, TO_FORGET):
            if key >= end:
                return
            name = key[len(end) :].decode()
            is_idle = name not in self.due.waiting and name not in self.due.under_way
            if is_idle and self._rows.get(partition, key) is not None:
                yield name

    async def _forget(self, homes: dict[str, Home]) -> None:
        self._errands.report(await forgetting.forget(self._context, self._outputs, homes))

    def _apply(self, update: Update) -> None:
        name, partition = update.name, self._partition(update.name)
        self._replace_home(partition, name, update.home)
        for record in update.records:
            self._output.send(record)
        if name in self._urgent:
            self._urgent.remove(name)
            self.is_urgent = True
        self._obstacles.pop(name, None)
        if update.obstacle:
            self._obstacles[name] = update.obstacle
        later, pending = self.due.finish(name), self._pending[partition]
        if update.must_repeat:
            self._note(partition, name, pending.get(name, self.positions[partition]))
        elif later:
            # Its row keeps the earlier offset, which errs on the safe side.
            pending[name] = later.offset
        elif pending.pop(name, None) is not None:
            self._unsaved.discard(name)
            if name in self._saved:
                self._saved.remove(name)
                self._rows.put(partition, PENDING + name.encode(), None)

    def _replace_home(self, partition: int, name: str, after: Home | None) -> None:
        before, rows = self._homes.pop(name), self._rows
        if (after or Home()) == before:
            return
        rows.put(partition, HOME + name.encode(), after.to_bytes() if after else None)
        if before.empty_since:
            rows.put(partition, forgetting_key(name, before.empty_since), None)
        if after and after.empty_since:
            rows.put(partition, forgetting_key(name, after.empty_since), b"")
        if (error := after.error if after else "") != before.error:
            count = int(rows.get(partition, ERROR_COUNT) or 0) + bool(error) - bool(before.error)
            rows.put(partition, ERROR + name.encode(), error.encode() or None)
            rows.put(partition, ERROR_COUNT, b"%d" % count)

    def _home(self, name: str) -> Home:
        return read_home(self._rows.get(self._partition(name), HOME + name.encode()))

    def _partition(self, name: str) -> int:
        return home_partition(name, self._partitions)
