"""Writers and readers of one set's snapshots, in the test's own process, on a real broker."""

import asyncio
from collections import Counter
from types import SimpleNamespace

import pytest

from congruo import Error
from congruo.algebra.field import base_field
from congruo.points.batch import entries
from congruo.sketch.clears import CLOCK_MARGIN_MS
from congruo.sketch.history import History
from congruo.sketch.piece_table import PieceTable
from congruo_schemas.changes import read_changed_sets
from congruo_service.monitoring.health import Health
from congruo_service.queries.set_rows import SetRows
from congruo_service.runtime.executor import Executor
from congruo_service.settings import Settings
from congruo_service.snapshots import chunks
from congruo_service.snapshots.reader import Sets
from tests.support.deployment import eventually
from tests.support.events import event
from tests.support.snapshots import counted, live_records, manifests


class Onlooker:
    def __init__(self):
        self.seen = []

    def absorb(self, batch):
        self.seen += entries(batch)


class Bench:
    """One set, with a fold that keeps its rows in memory, and two workers' readers."""

    def __init__(self, deployment):
        self.deployment, self.net = deployment, Counter()
        self._topic = deployment.create_topics()[deployment.names.points]
        self._producer, self._rows, self._histories = deployment.producer(linger_ms=0), {}, {}
        self._table = PieceTable(base_field(), lambda partition, _: self._rows.get(partition))
        self._table.positions.update(dict.fromkeys(range(self._topic.partitions), 0))
        settings = Settings.load(state_dir=deployment.folder, **deployment.settings)
        router, self._executor = SimpleNamespace(cluster=deployment.cluster), Executor()
        self.readers = [Sets(settings, router, base_field(), self._executor) for _ in "ab"]
        self._log = []

    def run(self, scenario):
        async def beside_the_readers():
            async with asyncio.TaskGroup() as tasks:
                running = [tasks.create_task(reader.run(Health())) for reader in self.readers]
                await asyncio.sleep(0)
                await scenario()
                for task in running:
                    task.cancel()

        asyncio.run(beside_the_readers())

    def send(self, op, points=(), partition=0):
        """Returns the rows that follow."""
        records, began = [], dict(self._table.positions)
        fields = {"points": points} if points else {}
        # A clear goes to every partition, with one timestamp plainly later than all before it.
        when = 10**12 + 2 * CLOCK_MARGIN_MS * sum(began.values())
        for each in began if op == "clear" else [partition]:
            self._producer.produce(
                self._topic.name,
                event(op, **fields),
                "a",
                each,
                timestamp=when,
                on_delivery=lambda _, record: records.append(record),
            )
        self._producer.flush()
        self._log += records
        assert not list(self._table.fold(records))
        for each, _, row in self._table.drain().rows:
            if each in self._rows:
                history = History.decode(self._histories.get(each))
                self._histories[each] = history.after(self._rows[each], row, began[each]).encode()
            self._rows[each] = row
        if op == "clear":
            self.net.clear()
        (self.net.subtract if op == "delete" else self.net.update)(counted(points))
        return self.rows()

    def rows(self):
        positions, histories = dict(self._table.positions), {"a": dict(self._histories)}
        return SetRows(self._topic, base_field(), positions, {"a": dict(self._rows)}, histories)

    def forget(self, *partitions):
        """By default, all of them."""
        for each in partitions or list(self._rows):
            self._rows.pop(each)
            self._histories.pop(each, None)
        self._table.drop_cache()
        return self.rows()

    def fold_afresh(self):
        self.forget()
        table = PieceTable(base_field(), lambda *_: None)
        list(table.fold(self._log))
        self._rows |= {partition: row for partition, _, row in table.drain().rows}
        return self.rows()

    async def save(self, rows, worker=0):
        """Returns the points that an onlooker saw."""
        onlooker = Onlooker()
        await self.readers[worker].save("a", rows, onlooker)
        return sorted(onlooker.seen)

    async def points(self, rows, at=None, worker=1):
        async def fetch(*_):
            return rows

        reader, compute, found = self.readers[worker], self._executor.urgent, Counter()
        reader.fetch = fetch
        (stored,) = await reader.open(["a"], compute, at)
        async for batch in stored.stream(compute):
            found.update({(point, label): count for point, count, label in entries(batch)})
        return found

    def reported_damage(self):
        records = self.deployment.records(self.deployment.names.changes)
        return [name for each in records for name in read_changed_sets(each.value()).damaged]

    def stored_chunks(self):
        return live_records(self.deployment, self.deployment.names.snapshots)

    def check_nothing_is_left_over(self):
        (manifest,) = manifests(self.deployment, "a")
        listed = {chunks.chunk_key(run, k) for run in manifest.runs for k in range(run.chunks)}
        assert self.stored_chunks().keys() == listed
        return sum(run.size for run in manifest.runs)

    def compact(self, is_done):
        """For real. A segment is cleaned only once a later record has closed it."""
        topic = self.deployment.names.snapshots
        self.deployment.configure(topic, {"segment.ms": "10", "min.cleanable.dirty.ratio": "0.0"})

        def roll():
            for partition in range(self._topic.partitions):
                self._producer.produce(topic, None, "roll", partition)
            self._producer.flush()
            return is_done(self.deployment.records(topic))

        eventually(roll)

    def write_chunk(self, record, value):
        self._producer.produce(record.topic(), value, record.key(), record.partition())
        self._producer.flush()


def cloud(rng, count):
    return [(rng.randrange(10**6), rng.randrange(10**6)) for _ in range(count)]


async def code_of(attempt):
    with pytest.raises(Error) as caught:
        await attempt
    return caught.value.code
