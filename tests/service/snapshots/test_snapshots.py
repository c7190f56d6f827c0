"""Writers and readers of snapshots, side by side in one process, on a real broker."""

import asyncio
import itertools
import random
from contextlib import suppress

import pytest

from congruo.protocol import sorter
from congruo.sketch import runs
from congruo_service.kafka import clients
from congruo_service.snapshots import chunks, contents, writer
from congruo_service.snapshots.manifests import manifest_key
from tests.support.snapshot_bench import Bench, cloud, code_of
from tests.support.snapshots import expire, manifests


class Crash(Exception):
    pass


def listed(net):
    return sorted((point, count, label) for (point, label), count in net.items() if count)


@pytest.fixture
def bench(deployment, monkeypatch):
    """With sizes so small that a few thousand points take many chunks, files and merges."""
    monkeypatch.setattr(runs, "BLOCK_BYTES", 200)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 4000)
    monkeypatch.setattr(writer, "_SMALL_RUN_BYTES", 50)
    monkeypatch.setattr(contents, "_SMALL_BYTES", 2000)
    monkeypatch.setattr(sorter, "_OWN_BYTES", 300)
    monkeypatch.setattr(sorter, "_FILES_MERGED", 3)
    return Bench(deployment)


def test_random_edits_saves_and_expiry_keep_the_set_at_every_offset_since(bench):
    rng = random.Random(1)

    async def scenario():
        earlier = []
        for _ in range(70):
            live = [(int(x), int(y)) for (x, y), _ in bench.net.elements()]
            op = rng.choice(["insert"] * 6 + ["delete"] * 5 * bool(live) + ["clear"])
            size = rng.choice([1, 5, 40, 200])
            points = {"insert": cloud(rng, size), "delete": rng.sample(live, min(size, len(live)))}
            rows = bench.send(op, points.get(op, ()), rng.randrange(3))
            earlier = [] if op == "clear" else earlier
            if rng.random() < 0.4:
                assert await bench.save(rows, rng.randrange(2)) == listed(bench.net)
                if rng.random() < 0.5:
                    expire(bench.deployment)
                    earlier = []
            earlier.append((rows, +bench.net))
            then, net = rng.choice(earlier)
            assert await bench.points(rows) == +bench.net
            assert await bench.points(rows, then.positions) == net
            assert await bench.points(then) == net

    bench.run(scenario)


def test_whoever_saves_a_set_sees_it_whole_and_once_or_gets_an_error(bench):
    points = cloud(random.Random(2), 1200)

    async def scenario():
        for op, some in ("insert", points), ("delete", points[:100]):
            assert await bench.save(rows := bench.send(op, some)) == listed(bench.net)
        assert await bench.save(rows) == listed(bench.net), "there was nothing to save"
        assert await code_of(bench.save(bench.send("delete", [(-1, -1)]))) == "negative_count"
        assert await bench.save(bench.send("insert", [(-1, -1)])) == listed(bench.net)

        def no_chunk(*_):
            raise chunks.Damaged("for the test")

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(chunks.ChunkReader, "run", no_chunk)
            rows = bench.send("insert", [(-2, -2)])
            assert await code_of(bench.save(rows)) == "unavailable", "it must start again"
        assert await bench.save(rows) == listed(bench.net)
        rows = bench.send("insert", [(-3, -3)], partition=1)
        assert await bench.save(rows) == listed(bench.net)
        assert await bench.points(rows) == +bench.net

    bench.run(scenario)


@pytest.mark.parametrize("op", ["clear", "delete"])
def test_a_set_under_a_forgotten_id_is_saved_again_if_its_log_is_folded_afresh(bench, op):
    first, second = (cloud(random.Random(seed), 100) for seed in (7, 8))

    async def scenario():
        bench.send("insert", first)
        bench.send(op, first if op == "delete" else ())
        bench.forget()
        await bench.save(before := bench.send("insert", second))
        rows = bench.fold_afresh()
        assert rows.version("a") != before.version("a"), "so its signer saves it"
        await bench.save(rows)
        expire(bench.deployment)
        assert await bench.points(rows) == +bench.net

    bench.run(scenario)


@pytest.mark.parametrize("saved_between", [False, True])
@pytest.mark.parametrize("reused", [0, 3, 100])
def test_new_points_that_stop_a_set_from_being_wholly_forgotten_need_no_old_log(
    bench, saved_between, reused
):
    rng = random.Random(9)

    async def scenario():
        for partition in (0, 1):
            bench.send("insert", points := cloud(rng, 100), partition)
            emptied = bench.send("delete", points, partition)
        await bench.save(emptied)
        expire(bench.deployment)
        rows = bench.send("insert", cloud(rng, 5), partition=1)
        if saved_between:
            await bench.save(rows)
        rows = bench.forget(0)
        if reused:
            rows = bench.send("insert", cloud(rng, reused), partition=0)
        assert await bench.points(rows) == +bench.net
        assert await bench.points(rows, emptied.positions) == {}
        assert await bench.save(rows) == listed(bench.net)
        expire(bench.deployment)
        assert await bench.points(rows) == +bench.net
        assert not bench.reported_damage()

    bench.run(scenario)


@pytest.mark.parametrize("seed", range(4))
def test_pieces_may_be_forgotten_in_any_order_and_however_late(bench, seed):
    rng = random.Random(seed)

    async def scenario():
        live, doomed = {0: [], 1: [], 2: []}, set()
        for _ in range(50):
            partition = rng.randrange(3)
            op = rng.choice(["insert"] * 3 + ["empty", "clear"] + ["forget"] * 3)
            if op == "insert":
                live[partition] += (points := cloud(rng, rng.choice([3, 80, 80])))
                bench.send("insert", points, partition)
                doomed.discard(partition)
            elif op == "forget" and partition in doomed:
                bench.forget(partition)
                doomed.remove(partition)
            elif op != "forget" and bench.net.total():
                for each, points in live.items():
                    if op == "empty" and points:
                        bench.send("delete", points, each)
                    points.clear()
                rows = bench.send("clear") if op == "clear" else bench.rows()
                await bench.save(rows)
                doomed = set(rows.rows["a"])
            if not (rows := bench.rows()).rows["a"]:
                continue
            assert await bench.points(rows) == +bench.net
            if rng.random() < 0.5:
                assert await bench.save(rows, rng.randrange(2)) == listed(bench.net)
                expire(bench.deployment)
        assert not bench.reported_damage()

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
        assert await bench.points(rows) == +bench.net
        await bench.save(bench.send("clear"))
        assert not bench.stored_chunks()
        assert not manifests(bench.deployment, "a")

    bench.run(scenario)


def test_a_writer_deletes_its_chunks_if_the_winner_has_deleted_its_manifest(bench, monkeypatch):
    write, producer = writer.Writer.write, bench.deployment.producer()

    def lose(self, drafts):
        (draft,) = drafts
        write(self, [draft._replace(manifest=draft.manifest.model_copy(update={"id": "winner"}))])
        (own,) = write(self, drafts)
        producer.produce(bench.deployment.names.snapshot_manifests, None, manifest_key(own), 0)
        producer.flush()
        return [own]

    async def scenario():
        rows = bench.send("insert", cloud(random.Random(3), 100))
        assert await code_of(bench.save(rows)) == "unavailable"
        assert await bench.points(rows) == bench.net
        bench.check_nothing_is_left_over()

    monkeypatch.setattr(writer.Writer, "write", lose)
    bench.run(scenario)


def test_an_earlier_home_that_writes_beside_the_new_one_or_after_it_loses_nothing(bench):
    rng = random.Random(3)

    async def scenario():
        first = bench.send("insert", cloud(rng, 100))
        for _ in range(8):
            both = [bench.send("insert", cloud(rng, 100), partition) for partition in (0, 1)]
            await asyncio.gather(*map(bench.save, both, (0, 1)), return_exceptions=True)
            await bench.save(both[1])
            expire(bench.deployment)
            assert await bench.points(both[1]) == bench.net
        assert await code_of(bench.save(first)) == "unavailable"
        assert await code_of(bench.points(first)) == "unavailable"
        assert await bench.points(both[1]) == bench.net
        bench.check_nothing_is_left_over()

    bench.run(scenario)


@pytest.mark.parametrize("size", [70, 300], ids=["in a batch", "alone"])
def test_a_crash_after_any_write_leaves_the_set_whole_and_no_chunk_for_good(
    bench, monkeypatch, size
):
    rng, put, fuse = random.Random(4), clients.put, [-1]

    def crashing(producer, *record, **rest):
        put(producer, *record, **rest)
        producer.flush()
        fuse[0] -= 1
        if fuse[0] == 0:
            raise Crash

    monkeypatch.setattr(clients, "put", crashing)

    async def scenario():
        for writes in itertools.count(1):
            bench.send("clear")
            await bench.save(bench.send("insert", cloud(rng, size)))
            expire(bench.deployment)
            rows, fuse[0] = bench.send("insert", cloud(rng, size)), writes
            with suppress(Crash):
                await bench.save(rows)
            crashed, fuse[0] = fuse[0] == 0, -1
            assert await bench.points(rows) == bench.net
            await bench.save(rows, worker=1)
            bench.check_nothing_is_left_over()
            if not crashed:
                break
        assert writes > 5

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
        assert await bench.points(rows) == bench.net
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
        assert await bench.points(rows) == bench.net

        # Another chunk's points, under a good checksum. The log is whole, so a reader uses that.
        replace(lambda first, second: chunks.chunk_value(first.key(), second.value()[5:]))
        damaged = manifests(bench.deployment, "a")
        assert await code_of(bench.points(rows)) == "unavailable"
        assert await bench.points(rows) == bench.net
        assert (manifests(bench.deployment, "a"), bench.reported_damage()) == (damaged, ["a"])
        assert await code_of(bench.save(rows)) == "unavailable", "the home must start again too"
        assert await bench.save(rows) == listed(bench.net)
        bench.check_nothing_is_left_over()

        expire(bench.deployment)
        assert await bench.points(rows) == bench.net
        lost = replace(lambda *_: None)
        for attempt in (bench.points, bench.save):
            codes = [await code_of(attempt(rows)) for _ in range(3)]
            assert codes == ["unavailable", "history_truncated", "history_truncated"]
        assert len(bench.reported_damage()) == 4, "each worker reports a snapshot once"
        bench.write_chunk(lost, lost.value())
        assert await bench.points(rows) == bench.net

    bench.run(scenario)


def test_an_earlier_home_that_saw_the_set_small_deletes_no_later_snapshot(bench):
    async def scenario():
        small = bench.send("insert", [(0, 0)])
        await bench.save(rows := bench.send("insert", cloud(random.Random(9), 100)))
        expire(bench.deployment)
        assert await code_of(bench.save(small, worker=1)) == "unavailable"
        assert await bench.points(rows) == bench.net

    bench.run(scenario)
