"""The catalog's logic on real RocksDB stores, with crashes where a process cannot be made to."""

import asyncio
import contextlib
import itertools
import shutil
import time
from collections import defaultdict

import faust
import pytest
from faust.types import TP
from hypothesis import given
from hypothesis import strategies as st

import congruo
from congruo.algebra.field import base_field
from congruo_schemas.catalog import Match
from congruo_service.catalog.matcher import Matcher
from congruo_service.catalog.tables import ChangelogTable
from congruo_service.classes.index import ClassIndex, member_key
from congruo_service.kafka.topics import TOMBSTONE_SECONDS
from tests.support.catalog import maps_onto, member_of
from tests.support.damage import damaged_copies

HOOK = [(0, 0), (2, 0), (0, 1)]
SHAPES = [HOOK, [(y + 5, -x) for x, y in HOOK], [(-x, y) for x, y in HOOK], [(0, 0), (1, 0)]]
SIGNATURES, MEMBERS = zip(*map(member_of, SHAPES), strict=True)


class Crash(Exception):
    pass


class Recorder:
    """An outbox that keeps what is sent. Its next commit may crash, before or after it is made."""

    def __init__(self):
        self.sent, self.crash = defaultdict(list), None

    async def commit(self, partition, changes):
        if self.crash != "before":
            self.sent["members"] += changes.items()
        if self.crash:
            raise Crash
        return len(self.sent["members"])

    async def publish_matches(self, matches):
        self.sent["matches"] += [value for _, value in matches]


@pytest.fixture(scope="module")
def new_table(tmp_path_factory):
    with contextlib.closing(asyncio.new_event_loop()) as loop:
        app = faust.App("test", store="memory://", datadir=tmp_path_factory.mktemp("t"), loop=loop)
        numbers = itertools.count()
        yield lambda outbox: ChangelogTable(app, f"table-{next(numbers)}", outbox)


BATCH = st.dictionaries(st.sampled_from("abcd"), st.sampled_from([0, 1, 2, 3, None]), min_size=1)


@given(
    st.lists(st.tuples(BATCH, st.sampled_from([None, "before", "after"])), min_size=1, max_size=6)
)
def test_no_crash_leaves_a_ghost_or_a_wrong_count(new_table, batches):
    outbox, latest, unfinished = Recorder(), {}, {}
    members = new_table(outbox)
    matcher = Matcher(members, outbox, base_field())
    for batch, crash in [*batches, ({}, None)]:
        # What was not acknowledged comes again, perhaps under a later move of the same set.
        for name, shape in batch.items():
            if latest.get(name) is not None:
                unfinished[member_key(SIGNATURES[latest[name]], name)] = None
            if shape is not None:
                unfinished[member_key(SIGNATURES[shape], name)] = MEMBERS[shape]
        latest, outbox.crash, outbox.sent["matches"] = latest | batch, crash, []
        with contextlib.suppress(Crash):
            asyncio.run(matcher.move(0, unfinished))
            unfinished = {}
        members.store.apply(0, dict(outbox.sent["members"]), 0)
        for match in map(Match.model_validate_json, outbox.sent["matches"]):
            assert match.set != match.matches
            assert maps_onto(match.motion, SHAPES[latest[match.matches]], SHAPES[latest[match.set]])

    held = {name: SIGNATURES[shape] for name, shape in latest.items() if shape is not None}
    classes = len({signature[:-1] for signature in held.values()})
    index = ClassIndex(members.store.rows, 0)
    assert index.totals() == (len(held), len(set(held.values())), classes)
    for signature in SIGNATURES:
        expected = sorted(name for name in held if held[name] == signature)
        assert [name for name, _ in index.members(signature)] == expected
        assert index.size(signature) == len(expected)
    members.store.close()
    shutil.rmtree(members.store.path)


def test_all_but_the_first_of_a_class_get_a_match_if_their_checks_agree(new_table):
    outbox = Recorder()
    moves = {member_key(SIGNATURES[shape], str(shape)): MEMBERS[shape] for shape in range(4)}
    moves[member_key(SIGNATURES[0], "crafted")] = member_of(HOOK, checked=SHAPES[3])[1]
    moves[member_key(SIGNATURES[0], "of format 2")] = b'{"pose":{},"at":{}}'
    asyncio.run(Matcher(new_table(outbox), outbox, base_field()).move(0, moves))
    found = map(Match.model_validate_json, outbox.sent["matches"])
    assert [(each.set, each.matches) for each in found] == [("1", "0"), ("2", "0")]


def test_a_set_that_joins_a_class_before_its_members_have_checks_is_named_later(new_table):
    outbox, unchecked = Recorder(), b'{"pose":{},"at":{}}'
    matcher = Matcher(new_table(outbox), outbox, base_field())
    for names, value in [("ab", unchecked), ("z", MEMBERS[0]), ("ab", MEMBERS[0])]:
        asyncio.run(matcher.move(0, {member_key(SIGNATURES[0], name): value for name in names}))
    found = map(Match.model_validate_json, outbox.sent["matches"])
    assert [(each.set, each.matches) for each in found] == [("a", "z"), ("b", "z")]


def test_a_write_that_fails_leaves_the_local_copy_as_it_was(new_table):
    outbox = Recorder()
    table, outbox.crash = new_table(outbox), "before"
    key = member_key(SIGNATURES[0], "a")
    with pytest.raises(Crash):
        asyncio.run(table.write(0, {key: b"{}"}))
    assert table.store.read(0, [key]) == {key: None}


@pytest.mark.parametrize(("age", "size"), [(60, 1), (TOMBSTONE_SECONDS, 0)])
def test_a_copy_that_may_have_missed_tombstones_is_dropped(new_table, monkeypatch, age, size):
    store, now = new_table(Recorder()).store, time.time()
    store.apply(0, {member_key(SIGNATURES[0], "a"): b"{}"}, 0)
    store.close()
    monkeypatch.setattr(time, "time", lambda: now + age)
    assert store.persisted_offset(TP("changelog", 0)) == (0 if size else None)
    assert ClassIndex(store.rows, 0).size(SIGNATURES[0]) == size


def test_a_damaged_copy_is_an_earlier_one_or_is_dropped(new_table, tmp_path):
    """What must never survive is an offset without the records before it."""
    store, killed = new_table(Recorder()).store, tmp_path / "killed"
    path, keys = store.path, [member_key(SIGNATURES[0], str(offset)) for offset in range(60)]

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
