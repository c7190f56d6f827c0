"""Writers and readers of one set's snapshots, in the test's own process, on a real broker."""

import asyncio
from collections import Counter
from types import SimpleNamespace

import pytest
from congruo_service.jobs.runner import Runner
from congruo_service.sets.compute import Compute

from congruo import Error
from congruo.algebra.field import base_field
from congruo.points.batch import entries
from congruo.sketch.history import History
from congruo.sketch.piece_table import PieceTable
from congruo_service.queries.set_rows import SetRows
from congruo_service.settings import Settings
from congruo_service.snapshots import chunks
from congruo_service.snapshots.reader import SnapshotReader
from tests.support.deployment import eventually
from tests.support.events import event
from tests.support.snapshots import counted, live_records, manifests

COMPUTE = Compute("test", 4, urgent=True)


class Onlooker:
    def __init__(self):
        self.seen = []

    def absorb(self, batch):
        self.seen += entries(batch)


class Bench:
    """One set, with a fold that keeps its rows in memory, and two workers' readers."""

    def __init__(self, deployment):
        self.deployment, self.held = deployment, Counter()
        self._topic = deployment.create_topics()[deployment.names.points]
        self._producer, self._rows, self._histories = deployment.producer(linger_ms=0), {}, {}
        self._table = PieceTable(base_field(), lambda partition, _: self._rows.get(partition))
        self._table.positions.update(dict.fromkeys(range(self._topic.partitions), 0))
        settings = Settings.load(state_dir=deployment.folder, **deployment.settings)
        self.readers = [SnapshotReader(settings, deployment.cluster, base_field()) for _ in "ab"]
        context = SimpleNamespace(sets=self.readers[0], settings=settings)
        self.runner = Runner(context, COMPUTE, processes=None)

    def run(self, scenario):
        async def beside_the_readers():
            async with asyncio.TaskGroup() as tasks:
                running = [tasks.create_task(reader.run()) for reader in self.readers]
                await asyncio.sleep(0)
                await scenario()
                for task in running:
                    task.cancel()

        asyncio.run(beside_the_readers())

    def send(self, op, points=(), partition=0):
        """Returns the rows that follow."""
        records, began = [], dict(self._table.positions)
        fields = {"points": points} if points else {}
        # A clear goes to every partition, with one timestamp that is later than all before it.
        when = 10**12 + sum(began.values())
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
        assert not list(self._table.fold(records))
        for each, _, row in self._table.drain().rows:
            if each in self._rows:
                history = History.decode(self._histories.get(each))
                self._histories[each] = history.after(self._rows[each], row, began[each]).encode()
            self._rows[each] = row
        if op == "clear":
            self.held.clear()
        (self.held.subtract if op == "delete" else self.held.update)(counted(points))
        positions, histories = dict(self._table.positions), {"a": dict(self._histories)}
        return SetRows(self._topic, positions, {"a": dict(self._rows)}, histories)

    async def save(self, rows, worker=0):
        """Returns the points that an onlooker saw, if they are said to be the whole set."""
        onlooker = Onlooker()
        is_whole = await self.readers[worker].save("a", rows, COMPUTE, onlooker)
        return onlooker.seen if is_whole else None

    async def save_and_sign(self, rows):
        return await self.runner.save_and_sign("a", rows)

    async def points(self, rows, at=None, worker=1):
        stored, found = await self.readers[worker].open("a", rows, COMPUTE, at), Counter()
        async for batch in self.readers[worker].stream(stored, COMPUTE):
            found.update({(point, label): count for point, count, label in entries(batch)})
        return found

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
