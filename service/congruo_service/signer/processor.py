"""Reads the changes topic, starts signing the sets that are due, and commits the outcomes.

It reads on while sets wait, so a slow set never delays another, or a commit. The next owner resumes
at the oldest change that was not signed, and finds that the sets of most later ones are current.
"""

import time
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
from congruo_service.signer.due import DueSets, Wait
from congruo_service.signer.home import LISTED, Home, HomeRows, Listed, resized
from congruo_service.signer.outputs import Outputs, Update
from congruo_service.signer.relisting import Relisting
from congruo_service.signer.signing import Signing
from congruo_service.signer.upgrade import seed_homes
from congruo_service.state.errands import Errands
from congruo_service.state.processor import Output, Processor
from congruo_service.state.store import Row, Store

_MOST_WAITING = 100_000
_MOST_UNDER_WAY = 8000
_BATCH_SETS = 1000
_LARGE_POINTS = 5000
_FORGET_EVERY_SECONDS = 0.5
_NO_OFFSET = -1
"""For a set that a relisting found, and no change announced."""
_URGENT_SECONDS = 1
"""For so long after it starts on a set that is marked complete, the table polls for it often."""


class Signer(Processor):
    def __init__(
        self,
        context: Context,
        store: Store,
        output: Output,
        topics: Mapping[str, Topic],
        skipped: Collection[int],
    ) -> None:
        """`skipped` are the partitions in which some changes expired before they were read."""
        self.positions = {}
        self._context, self._errands = context, Errands[Update](context.loop)
        self._outputs = Outputs(context.settings, topics)
        self._store, self._rows, self._output = store, HomeRows(store), output
        self._partitions = topics[context.cluster.names.changes].partitions
        self._signing = Signing(context, self._outputs, self._errands.report)
        self.due = DueSets(lambda name: self._home(name).count > _LARGE_POINTS)
        self._oldest: dict[int, int] = {}
        self._advanced: set[int] = set()
        """The partitions whose checkpoints may move at the next commit, even with no new input."""
        self._homes: dict[str, Home] = {}
        """The home of each set that is under way, as it was at the start."""
        self._urgent: set[str] = set()
        self._obstacles: dict[str, str] = {}
        self._urgent_until = self._forget_at = 0.0
        self._relisting = Relisting(context.router, (), self._partitions)
        self._page: Future[list[str]] | None = None
        self._starting: Generator[None, None, None] | None = self._start(skipped)

    def __len__(self) -> int:
        return len(self._rows) + len(self._advanced)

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
        self._go_on_relisting()
        self._start_signing()
        self._start_forgetting()
        self._context.health.show("signing", next(iter(self._obstacles.values()), None))
        return taken

    def drain(self) -> list[Row]:
        self._oldest = self.due.oldest()
        while self._advanced:
            partition = self._advanced.pop()
            tags = None if self.finished(partition) is None else self._outputs.tags
            self._rows.put(partition, LISTED, msgspec.json.encode(Listed(self._partitions, tags)))
        return self._rows.drain()

    def finished(self, partition: int) -> int | None:
        oldest = self._oldest.get(partition, self.positions[partition])
        is_unknown = self._starting is not None or partition in self._relisting.own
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
        """Takes over the partitions, in short steps. Nothing is signed until it has ended."""
        cluster, tags = self._context.cluster, self._outputs.tags
        stored = {each: self._store.get(each, LISTED) for each in self.positions}
        listed = {each: msgspec.json.decode(it, type=Listed) for each, it in stored.items() if it}
        if any(each.partitions != self._partitions for each in listed.values()):
            raise resized(cluster.names.changes)
        if new := self.positions.keys() - listed.keys():
            yield from seed_homes(cluster, self._rows, new, self._partitions, tags)
        unlisted = {*new, *skipped, *(each for each, it in listed.items() if it.outputs != tags)}
        self._relisting = Relisting(self._context.router, unlisted, self._partitions)
        self._advanced.update(self.positions)

    def _receive(self, record: Message) -> None:
        partition, offset = partition_of(record), offset_of(record)
        self.positions[partition] = offset + 1
        changed = read_changed_sets(record.value())
        for names, is_complete in (changed.sets, False), (changed.complete, True):
            for name in names:
                if self._partition(name) == partition:
                    self.due.note(name, partition, offset, is_complete)
        for name in changed.damaged:
            if self._partition(name) == partition:
                self.due.note(name, partition, offset).is_damaged = True

    def _go_on_relisting(self) -> None:
        if self._page and self._page.done():
            for name in self._page.result():
                self.due.note(name, self._partition(name), _NO_OFFSET)
            self._page = None
        if self._page or len(self.due) >= _MOST_WAITING // 2:
            return
        if not self._relisting.is_over:
            self._page = self._errands.start(self._relisting.next_sets())
            return
        self._advanced.update(self._relisting.own)
        self._relisting.own = ()

    def _start_signing(self) -> None:
        while taken := self.due.take(min(_BATCH_SETS, _MOST_UNDER_WAY - len(self.due.under_way))):
            if complete := [name for name, wait in taken.items() if wait.is_complete]:
                self._urgent.update(complete)
                self._urgent_until = time.monotonic() + _URGENT_SECONDS
            homes = {name: self._rows.home(wait.partition, name) for name, wait in taken.items()}
            self._homes |= homes
            damaged = {name for name, wait in taken.items() if wait.is_damaged}
            self._errands.start(self._signing.sign(homes, bool(complete), damaged))

    def _start_forgetting(self) -> None:
        if time.monotonic() < self._forget_at or len(self.due.under_way) >= _MOST_UNDER_WAY:
            return
        self._forget_at = time.monotonic() + _FORGET_EVERY_SECONDS
        for partition, offset in self.positions.items():
            names = islice(self._long_empty(partition), _BATCH_SETS)
            if homes := {name: self._home(name) for name in names}:
                self._homes |= homes
                self.due.under_way |= dict.fromkeys(homes, Wait(partition, offset))
                self._errands.start(self._forget(homes))

    def _long_empty(self, partition: int) -> Iterator[str]:
        before = now_ms() - int(self._context.settings.forget_seconds * 1000)
        for name in self._rows.emptied_before(partition, before):
            if name not in self.due.waiting and name not in self.due.under_way:
                yield name

    async def _forget(self, homes: dict[str, Home]) -> None:
        self._errands.report(await forgetting.forget(self._context, self._outputs, homes))

    def _apply(self, update: Update) -> None:
        name = update.name
        partition = self.due.finish(name, update.must_repeat).partition
        self._advanced.add(partition)
        self._rows.replace_home(partition, name, self._homes.pop(name), update.home)
        for record in update.records:
            self._output.send(record)
        if name in self._urgent:
            self._urgent.remove(name)
            self.is_urgent = True
        self._obstacles.pop(name, None)
        if update.obstacle:
            self._obstacles[name] = update.obstacle

    def _home(self, name: str) -> Home:
        return self._rows.home(self._partition(name), name)

    def _partition(self, name: str) -> int:
        return home_partition(name, self._partitions)
