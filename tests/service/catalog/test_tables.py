"""The catalog's logic on real RocksDB stores, with crashes where a process cannot be made to."""

import asyncio
import contextlib
import itertools
import shutil
import time
from collections import defaultdict

import faust
import pytest
from congruo_service.catalog.assigner import Assigner
from faust.types import TP
from hypothesis import given
from hypothesis import strategies as st

import congruo
from congruo.algebra.field import base_field
from congruo_schemas.catalog import Match
from congruo_service.catalog.matcher import Matcher
from congruo_service.catalog.store import MemberCopy, TableCopy
from congruo_service.catalog.tables import ChangelogTable
from congruo_service.classes.index import ClassIndex, member_key
from congruo_service.kafka.topics import TOMBSTONE_SECONDS
from tests.support.catalog import maps_onto, signature_record
from tests.support.damage import damaged_copies

HOOK = [(0, 0), (2, 0), (0, 1)]
SHAPES = [HOOK, [(y + 5, -x) for x, y in HOOK], [(-x, y) for x, y in HOOK], [(0, 0), (1, 0)]]
SIGNATURES = [congruo.sign(shape).signature for shape in SHAPES]


class Crash(Exception):
    pass


class Recorder:
    """An outbox that keeps what is sent. Its next commit may crash, before or after it is made."""

    def __init__(self):
        self.sent, self.crash = defaultdict(list), None

    async def commit(self, partition, writes):
        if self.crash != "before":
            for write in writes:
                self.sent[write.topic].append(write)
        if self.crash:
            raise Crash
        return len(self.sent[writes[-1].topic])

    async def publish_matches(self, matches):
        self.sent["matches"] += [value for _, value in matches]


@pytest.fixture(scope="module")
def new_table(tmp_path_factory):
    with contextlib.closing(asyncio.new_event_loop()) as loop:
        app = faust.App("test", store="memory://", datadir=tmp_path_factory.mktemp("t"), loop=loop)
        numbers = itertools.count()
        yield lambda kind, outbox: ChangelogTable(app, f"table-{next(numbers)}", kind, outbox)


BATCH = st.dictionaries(st.sampled_from("abcd"), st.sampled_from([0, 1, 2, 3, None]), min_size=1)


@given(
    st.lists(st.tuples(BATCH, st.sampled_from([None, "before", "after"])), min_size=1, max_size=6)
)
def test_no_crash_leaves_a_ghost_or_a_wrong_count(new_table, batches):
    outbox, field = Recorder(), base_field()
    sets, members = new_table(TableCopy, outbox), new_table(MemberCopy, outbox)
    assigner = Assigner(sets, ("moves", 1), field)
    matcher = Matcher(members, outbox, field)
    latest, unfinished = {}, {}
    for batch, crash in [*batches, ({}, None)]:
        # What was not acknowledged comes again, perhaps under a later record for the same set.
        latest, unfinished, outbox.crash = latest | batch, unfinished | batch, crash
        records = {
            name.encode(): None if shape is None else signature_record(name, SHAPES[shape])
            for name, shape in unfinished.items()
        }
        with contextlib.suppress(Crash):
            asyncio.run(assigner.assign(0, records))
            unfinished = {}
        restored = {
            write.key: write.value
            for write in outbox.sent[sets.store.table.changelog_topic.topics[0]]
        }
        sets.store.apply(0, restored, 0)
    moves = {record.key: record.value for record in outbox.sent["moves"]}
    asyncio.run(matcher.move(0, moves))

    held = {name: SIGNATURES[shape] for name, shape in latest.items() if shape is not None}
    classes = len({signature[:-1] for signature in held.values()})
    assert len(outbox.sent["matches"]) == len(held) - classes
    asyncio.run(matcher.move(0, moves))
    index = ClassIndex(members.store.rows, 0)
    assert index.totals() == (len(held), len(set(held.values())), classes)
    for signature in SIGNATURES:
        expected = sorted(name for name in held if held[name] == signature)
        assert [name for name, _ in index.members(signature)] == expected
        assert index.size(signature) == len(expected)
    for match in map(Match.model_validate_json, outbox.sent["matches"]):
        assert match.set != match.matches
        assert maps_onto(match.motion, SHAPES[latest[match.matches]], SHAPES[latest[match.set]])
    for table in (sets, members):
        table.store.close()
        shutil.rmtree(table.store.path)


def test_a_set_leaves_every_class_that_format_1_had_on_record(new_table):
    outbox = Recorder()
    sets = new_table(TableCopy, outbox)
    sets.store.apply(0, {b"a": " ".join(SIGNATURES[2:]).encode()}, 0)
    asyncio.run(Assigner(sets, ("moves", 1), base_field()).assign(0, {b"a": None}))
    left = {move.key: move.value for move in outbox.sent["moves"]}
    assert left == {member_key(signature, "a"): None for signature in SIGNATURES[2:]}
    assert sets.store.read(0, [b"a"]) == {b"a": None}


def test_a_write_that_fails_leaves_the_local_copy_as_it_was(new_table):
    outbox = Recorder()
    table, outbox.crash = new_table(TableCopy, outbox), "before"
    with pytest.raises(Crash):
        asyncio.run(table.write(0, {b"a": b"1"}))
    assert table.store.read(0, [b"a"]) == {b"a": None}


@pytest.mark.parametrize(("age", "size"), [(60, 1), (TOMBSTONE_SECONDS, 0)])
def test_a_copy_that_may_have_missed_tombstones_is_dropped(new_table, monkeypatch, age, size):
    store, now = new_table(MemberCopy, Recorder()).store, time.time()
    store.apply(0, {member_key(SIGNATURES[0], "a"): b"{}"}, 0)
    store.close()
    monkeypatch.setattr(time, "time", lambda: now + age)
    assert store.persisted_offset(TP("changelog", 0)) == (0 if size else None)
    assert ClassIndex(store.rows, 0).size(SIGNATURES[0]) == size


def test_a_damaged_copy_is_an_earlier_one_or_is_dropped(new_table, tmp_path):
    """What must never survive is an offset without the records before it."""
    store, killed = new_table(TableCopy, Recorder()).store, tmp_path / "killed"
    path, keys = store.path, [b"%d" % offset for offset in range(60)]

    def written():
        offset = store.persisted_offset(TP("changelog", 0))
        return 0 if offset is None else offset + 1

    def put_back(copy):
        store.close()
        shutil.rmtree(path, ignore_errors=True)
        shutil.copytree(copy, path)

    # One process closes it, and two more leave it as `kill -9` does.
    for end in (20, 40, 60):
        for offset in range(written(), end):
            store.apply(0, {keys[offset]: b"value"}, offset)
        if end == 20:
            store.close()
        shutil.rmtree(killed, ignore_errors=True)
        put_back(shutil.copytree(path, killed))

    for copy in damaged_copies(killed, tmp_path):
        put_back(copy)
        try:
            assert [key for key, row in store.read(0, keys).items() if row] == keys[: written()]
        except congruo.Error:
            assert not path.exists()


def test_a_signature_from_another_seed_stops_the_catalog(new_table):
    assigner = Assigner(new_table(TableCopy, Recorder()), ("moves", 1), base_field("another"))
    with pytest.raises(congruo.Error, match="CONGRUO_SEED"):
        asyncio.run(assigner.assign(0, {b"a": signature_record("a", HOOK)}))
