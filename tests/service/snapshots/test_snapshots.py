"""Writers and readers of snapshots, side by side in one process, on a real broker."""

import asyncio
import random
from collections import Counter
from contextlib import suppress

import pytest

from congruo import Error
from congruo.algebra.field import base_field
from congruo.points.batch import entries
from congruo.sketch import runs
from congruo.sketch.history import History
from congruo.sketch.piece_table import PieceTable
from congruo_service.queries.set_rows import SetRows
from congruo_service.sets.compute import Compute
from congruo_service.settings import Settings
from congruo_service.snapshots import chunks, sorter, writer
from congruo_service.snapshots.manifests import manifest_key
from congruo_service.snapshots.reader import SnapshotReader
from tests.support.deployment import eventually
from tests.support.events import event
from tests.support.snapshots import counted, expire, live_records, manifests

COMPUTE = Compute("test", 4, urgent=True)


class Crash(Exception):
    pass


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
        await self.readers[worker].save("a", rows, COMPUTE)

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


@pytest.fixture
def bench(deployment, monkeypatch):
    """With sizes so small that a few thousand points take many chunks, files and merges."""
    monkeypatch.setattr(runs, "BLOCK_BYTES", 200)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 4000)
    monkeypatch.setattr(writer, "_SMALL_RUN_BYTES", 50)
    monkeypatch.setattr(sorter, "_OWN_BYTES", 300)
    monkeypatch.setattr(sorter, "_FILES_MERGED", 3)
    return Bench(deployment)


def cloud(rng, count):
    return [(rng.randrange(10**6), rng.randrange(10**6)) for _ in range(count)]


async def code_of(attempt):
    with pytest.raises(Error) as caught:
        await attempt
    return caught.value.code


def test_random_edits_saves_and_expiry_keep_the_set_at_every_offset_since(bench):
    rng = random.Random(1)

    async def scenario():
        earlier = []
        for _ in range(70):
            live = [(int(x), int(y)) for (x, y), _ in bench.held.elements()]
            op = rng.choice(["insert"] * 6 + ["delete"] * 5 * bool(live) + ["clear"])
            size = rng.choice([1, 5, 40, 200])
            points = {"insert": cloud(rng, size), "delete": rng.sample(live, min(size, len(live)))}
            rows = bench.send(op, points.get(op, ()), rng.randrange(3))
            earlier = [] if op == "clear" else earlier
            if rng.random() < 0.4:
                await bench.save(rows, rng.randrange(2))
                if rng.random() < 0.5:
                    expire(bench.deployment)
                    earlier = []
            earlier.append((rows, +bench.held))
            then, held = rng.choice(earlier)
            assert await bench.points(rows) == +bench.held
            assert await bench.points(rows, then.positions) == held
            assert await bench.points(then) == held

    bench.run(scenario)


def test_storage_follows_the_live_points_under_churn_and_after_a_clear(bench):
    rng = random.Random(2)

    async def scenario():
        live = cloud(rng, 2000)
        await bench.save(bench.send("insert", live))
        fresh, before = bench.check_nothing_is_left_over(), set(bench.stored_chunks())
        await bench.save(bench.send("insert", [(-1, -1)]))
        (added,) = (record for key, record in bench.stored_chunks().items() if key not in before)
        assert len(added.value()) < 20
        for _ in range(25):
            # The deletes go to another partition than their inserts.
            bench.send("delete", live[:300], partition=1)
            live = live[300:] + cloud(rng, 300)
            await bench.save(rows := bench.send("insert", live[-300:]))
        assert bench.check_nothing_is_left_over() < 2 * fresh
        bench.compact(lambda records: sum(len(r.value() or b"") for r in records) < 2 * fresh)
        assert await bench.points(rows) == +bench.held
        await bench.save(bench.send("clear"))
        assert bench.check_nothing_is_left_over() == 0

    bench.run(scenario)


def test_a_writer_deletes_its_chunks_if_the_winner_has_deleted_its_manifest(bench, monkeypatch):
    write, producer = writer.Writer.write, bench.deployment.producer()

    def lose(self, draft, contents):
        write(self, draft.model_copy(update={"id": "winner"}), contents)
        own = write(self, draft, contents)
        producer.produce(bench.deployment.names.snapshot_manifests, None, manifest_key(own), 0)
        producer.flush()
        return own

    async def scenario():
        await bench.save(rows := bench.send("insert", cloud(random.Random(3), 100)))
        assert await bench.points(rows) == bench.held
        bench.check_nothing_is_left_over()

    monkeypatch.setattr(writer.Writer, "write", lose)
    bench.run(scenario)


def test_two_writers_that_meet_and_one_that_is_late_lose_nothing(bench):
    rng = random.Random(3)

    async def scenario():
        first = bench.send("insert", cloud(rng, 100))
        for _ in range(8):
            both = [bench.send("insert", cloud(rng, 100), partition) for partition in (0, 1)]
            await asyncio.gather(*map(bench.save, both, (0, 1)), return_exceptions=True)
            await bench.save(both[1])
            expire(bench.deployment)
            assert await bench.points(both[1]) == bench.held
        await bench.save(first)
        assert await code_of(bench.points(first)) == "unavailable"
        assert await bench.points(both[1]) == bench.held
        bench.check_nothing_is_left_over()

    bench.run(scenario)


def test_a_crash_after_any_write_leaves_the_set_whole_and_no_chunk_for_good(bench, monkeypatch):
    rng, wait, fuse = random.Random(4), writer.Writer._wait, [-1]

    def crashing(self, _most_left):
        wait(self, 0)
        fuse[0] -= 1
        if fuse[0] == 0:
            raise Crash

    monkeypatch.setattr(writer.Writer, "_wait", crashing)

    async def scenario():
        for writes in range(1, 9):
            bench.send("clear")
            await bench.save(bench.send("insert", cloud(rng, 300)))
            expire(bench.deployment)
            rows, fuse[0] = bench.send("insert", cloud(rng, 300)), writes
            with suppress(Crash):
                await bench.save(rows)
            crashed, fuse[0] = fuse[0] == 0, -1
            assert await bench.points(rows) == bench.held
            await bench.save(rows, worker=1)
            bench.check_nothing_is_left_over()
        assert not crashed, "a later step was never tried"

    bench.run(scenario)


def test_a_first_run_that_fails_its_check_never_comes_into_force(bench, monkeypatch):
    async def scenario():
        rows = bench.send("insert", cloud(random.Random(6), 1200))
        with monkeypatch.context() as patch:
            whole = sorter.Sorter.runs
            patch.setattr(sorter.Sorter, "runs", lambda self: [list(whole(self)[1])[1:]])
            assert await code_of(bench.save(rows)) == "internal"
        assert [each.is_complete for each in manifests(bench.deployment, "a")] == [False]
        await bench.save(rows)
        assert await bench.points(rows) == bench.held
        bench.check_nothing_is_left_over()

    bench.run(scenario)


def test_a_chunk_that_is_repeated_lost_or_stale_never_gives_other_points(bench):
    async def scenario():
        await bench.save(rows := bench.send("insert", cloud(random.Random(5), 1200)))

        def replace(value_for):
            first, second, *_ = bench.stored_chunks().values()
            bench.write_chunk(first, value_for(first, second))
            place = first.partition(), first.offset()
            bench.compact(lambda found: place not in {(r.partition(), r.offset()) for r in found})
            return first

        replace(lambda first, _: first.value())
        assert await bench.points(rows) == bench.held

        # Another chunk's points, under a good checksum. The log is whole, so it is made again.
        replace(lambda first, second: chunks.chunk_value(first.key(), second.value()[5:]))
        assert await code_of(bench.points(rows)) == "unavailable"
        assert await bench.points(rows) == bench.held

        expire(bench.deployment)
        lost = replace(lambda *_: None)
        assert await code_of(bench.points(rows)) == "history_truncated"
        bench.write_chunk(lost, lost.value())
        assert await bench.points(rows) == bench.held

    bench.run(scenario)
