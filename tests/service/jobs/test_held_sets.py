"""Sets of up to a few thousand points, which are saved and signed many at a time."""

import asyncio
import random
from itertools import permutations, product

import pytest

from congruo import Error, native
from congruo.algebra.field import base_field
from congruo.points.batch import entries
from congruo.sketch.piece_table import PieceTable
from congruo_schemas.requests import SignRequest
from congruo_service.jobs import held_sets
from congruo_service.queries.set_rows import SetRows
from congruo_service.sets.compute import Compute
from congruo_service.snapshots import chunks, contents, snapshots, writer
from tests.support.events import event
from tests.support.snapshot_bench import Bench, cloud
from tests.support.snapshots import expire, manifests

_rng = random.Random(0)
PLANE = cloud(_rng, 90)
SPACE = [(x, y, _rng.randrange(999)) for x, y in PLANE]
GRID = list(product(range(9), range(9)))
SHELLS = [
    tuple(sign * x for sign, x in zip(signs, point, strict=True))
    for radii in ((1, 2, 3), (4, 6, 9))
    for point in permutations(radii)
    for signs in product((1, -1), repeat=3)
]


def inserting(points, **rest):
    return event("insert", points=points, **rest)


SOUND = {
    "plane": [inserting(PLANE)],
    "space": [inserting(SPACE)],
    "grid": [inserting(GRID)],
    "cube's symmetry": [inserting(SHELLS)],
    "on a line": [inserting([(x, 2 * x, 3 * x) for x in range(70)])],
    "labels and counts": [inserting(PLANE, label="µ"), inserting(PLANE[:9], count=3), b"bad"],
    "a far point deleted": [
        inserting([*PLANE, ("1e15", "0.001")]),
        event("delete", point=("1e15", "0.001")),
    ],
    "3D points deleted": [inserting(SPACE), event("delete", points=SPACE), inserting(GRID)],
    "thirds": [inserting([(f"{x}/3", y) for x, y in PLANE])],
    "300 digits": [inserting([*PLANE, (10**300 + 1, 1)])],
}
EDITS = {name: [inserting(PLANE)] for name in SOUND} | {
    name: SOUND[name] for name in ("space", "cube's symmetry", "on a line")
}
FAULTY = {
    "negative_count": [inserting(PLANE), event("delete", point=(-1, -1))],
    "mixed_dimensions": [inserting(PLANE), inserting(SPACE)],
}


class ManySets(Bench):
    def send_all(self, sets):
        """Returns the rows that follow."""
        records = []

        def note(_, record):
            records.append(record)

        for name, values in sets.items():
            for value in values:
                self._producer.produce(self._topic.name, value, name, 0, on_delivery=note)
        self._producer.flush()
        table = PieceTable(base_field(), lambda _, key: self._rows.get(key))
        list(table.fold(records))
        self._rows |= {key: row for _, key, row in table.drain().rows}
        rows = {key.decode(): {0: row} for key, row in self._rows.items()}
        return SetRows(self._topic, self._table.positions | table.positions, rows)

    async def sign_all(self, rows):
        """Each set's record, or the code of its error."""
        jobs = (self.runner.save_and_sign(name, rows.of(name)) for name in rows.rows)
        return dict(zip(rows.rows, await asyncio.gather(*map(_outcome, jobs)), strict=True))

    async def requested(self, rows):
        """The same, as a request gets them: by the algorithm in Python, from the snapshot."""
        requests = (SignRequest(id=name, type="sign", set=name) for name in rows.rows)
        return {each.set: await _outcome(self.runner.answer(each, rows)) for each in requests}


async def _outcome(job):
    try:
        return (await job).to_bytes()
    except Error as error:
        return error.code


def spied(monkeypatch, owner, name):
    """The arguments and outcome of each call."""
    calls, original = [], getattr(owner, name)

    def spy(*arguments):
        calls.append((arguments, outcome := original(*arguments)))
        return outcome

    monkeypatch.setattr(owner, name, spy)
    return calls


def test_their_records_are_those_of_a_request_also_after_an_edit(deployment, engine, monkeypatch):
    bench, signed = ManySets(deployment), spied(monkeypatch, held_sets, "_signature")
    fetched = spied(monkeypatch, chunks.ChunkReader, "_fetch")

    async def scenario():
        for sets, chunks_read in (SOUND, 0), (EDITS, len(EDITS)):
            fetched.clear()
            found = await bench.sign_all(rows := bench.send_all(sets))
            assert len(fetched) == chunks_read
            expire(deployment)
            assert found == await bench.requested(rows)
            assert {type(record) for record in found.values()} == {bytes}
        found = await bench.sign_all(bench.send_all(FAULTY))
        assert [found[code] for code in FAULTY] == list(FAULTY)

    bench.run(scenario)
    in_kernel = {stored.name for (_, stored), signature in signed if signature}
    assert in_kernel == (SOUND.keys() - {"300 digits"} if native.enabled else set())


@pytest.mark.parametrize("fault", [chunks.Damaged("for the test"), ZeroDivisionError()])
def test_they_share_writes_and_one_that_fails_leaves_the_others(deployment, monkeypatch, fault):
    bench, writes = ManySets(deployment), spied(monkeypatch, writer.Writer, "write")
    check, sets = (
        contents.Contents.check,
        {str(n): [inserting(cloud(_rng, n))] for n in range(70, 170)},
    )

    def failing(self):
        if self.expected.count == 100:
            raise fault
        check(self)

    async def scenario():
        rows = bench.send_all(sets)
        jobs = (bench.runner.save_and_sign(name, rows.of(name)) for name in sets)
        found = await asyncio.gather(*jobs, return_exceptions=True)
        assert [n for n, each in zip(sets, found, strict=True) if isinstance(each, Exception)] == [
            "100"
        ]

    monkeypatch.setattr(contents.Contents, "check", failing)
    bench.run(scenario)
    assert max(len(written) for _, written in writes) > 1
    assert [len(manifests(deployment, name)) for name in ("99", "100", "101")] == [1, 0, 1]


def test_their_snapshots_are_read_together_and_a_lost_chunk_fails_no_other(deployment, monkeypatch):
    bench, reads = ManySets(deployment), spied(monkeypatch, snapshots, "fetch_together")
    sets = {str(n): cloud(_rng, n) for n in range(70, 110)}
    fetch, background = chunks.ChunkReader._fetch, Compute("test", 2, urgent=False)

    async def points(name, rows):
        reader = bench.readers[1]
        batches = reader.stream(await reader.open(name, rows, background), background)
        return sorted([point async for batch in batches for point, _, _ in entries(batch)])

    async def scenario():
        rows = bench.send_all({name: [inserting(each)] for name, each in sets.items()})
        await bench.sign_all(rows)
        expire(deployment)
        (lost,) = manifests(deployment, "90")

        def losing(self, partition, offset, key):
            if key.startswith(lost.id.encode()):
                raise chunks.Damaged("for the test")
            return fetch(self, partition, offset, key)

        monkeypatch.setattr(chunks.ChunkReader, "_fetch", losing)
        found = await asyncio.gather(*(points(n, rows) for n in sets), return_exceptions=True)
        assert found.pop(list(sets).index("90")).code == "history_truncated"
        assert found == [sorted(each) for name, each in sets.items() if name != "90"]

    bench.run(scenario)
    assert max(len(many) for (many,), _ in reads) > 1
