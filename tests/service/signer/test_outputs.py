"""The records that follow from a set's changes, with no broker."""

import json

import pytest

import congruo
from congruo.algebra.field import base_field
from congruo.sketch.piece_table import PieceTable
from congruo_service.classes.index import member_key
from congruo_service.classes.moves import Bucket, read_move
from congruo_service.kafka import topics
from congruo_service.kafka.cluster import Topic
from congruo_service.kafka.names import Names
from congruo_service.queries.set_rows import SetRows
from congruo_service.settings import Settings
from congruo_service.signer.home import Home
from congruo_service.signer.outputs import Outputs, Signed
from tests.support.events import Record, event

NAMES, SETTINGS = Names("congruo"), Settings.load()
STAGES = NAMES.signatures, NAMES.catalog_moves, NAMES.near_moves
HOOK, BAR = [(0, 0), (2, 0), (0, 1)], [(0, 0), (1, 0)]


def outputs(made_again=None, missing=None):
    names = (spec.name for spec in topics.specs(NAMES) if spec.name != missing)
    found = {name: Topic(name, f"{name} {name == made_again}", 64) for name in names}
    return Outputs(SETTINGS, found)


class OneSet:
    def __init__(self, home=None):
        self.home, self._log = home or Home(), []

    def hold(self, points, *more_events):
        self._log += [event("clear"), event("insert", points=points), *more_events]
        self._signed = Signed(reason="empty")
        if points:
            signature = congruo.sign(points)
            self._signed = Signed(Bucket(2, len(points)), signature, congruo.sign(points, seed="x"))
        return self

    def sign(self, to=None):
        """The records, by topic."""
        table = PieceTable(base_field(), lambda *_: None)
        list(table.fold([Record(b"a", value, k) for k, value in enumerate(self._log)]))
        pieces = {partition: row for partition, _, row in table.drain().rows}
        rows = SetRows(Topic("points", "id", 1), base_field(), {0: len(self._log)}, {"a": pieces})
        (update,) = (to or outputs()).updates(rows, {"a": self.home}, {"a": self._signed})
        self.home, found = update.home, {}
        for record in update.records:
            found.setdefault(record.topic, []).append(record)
        return found


def joins(records):
    return {each.key: each.value is not None for each in records[NAMES.catalog_moves]}


def key(points):
    return member_key(congruo.sign(points).signature, "a")


def near_move(records):
    (record,) = records[NAMES.near_moves]
    return record.partition, read_move(record.value)


def test_a_change_leaves_one_class_for_another_and_a_repeat_writes_nothing():
    one = OneSet()
    first = one.hold(HOOK).sign()
    assert joins(first) == {key(HOOK): True}
    assert not one.sign()
    second = one.hold(BAR).sign()
    assert joins(second) == {key(HOOK): False, key(BAR): True}
    assert joins(one.hold([(y, x) for x, y in BAR]).sign()) == {key(BAR): True}

    (stop, before), (holder, after) = near_move(first), near_move(second)
    assert (stop, before.number, before.hands_over) == (before.partition, 1, True)
    assert (holder, after.number, after.hands_over) == (before.partition, 2, False)
    assert after.partition != holder


def test_the_check_goes_to_the_catalog_alone():
    records, secret = OneSet().hold(HOOK).sign(), congruo.sign(HOOK, seed="x").signature.encode()
    assert [topic for topic in STAGES if secret in records[topic][0].value] == [NAMES.catalog_moves]


@pytest.mark.parametrize("topic", STAGES)
def test_a_topic_that_is_made_again_gets_the_set_and_no_other_does(topic):
    one = OneSet()
    one.hold(HOOK).sign()
    one.hold(BAR).sign()
    records = one.sign(outputs(made_again=topic))
    assert list(records) == [topic]
    if topic == NAMES.near_moves:
        stop, move = near_move(records)
        assert (stop, move.number, move.hands_over) == (move.partition, 1, True)


def test_a_set_that_changes_while_the_moves_have_no_topic_still_leaves_its_class():
    one = OneSet()
    one.hold(HOOK).sign()
    assert NAMES.catalog_moves not in one.hold(BAR).sign(outputs(missing=NAMES.catalog_moves))
    records = one.sign(outputs(made_again=NAMES.catalog_moves))
    assert joins(records) == {key(HOOK): False, key(BAR): True}


def test_a_cleared_set_leaves_every_class_that_format_1_had_on_record():
    classes = tuple(congruo.sign(each).signature for each in (HOOK, BAR))
    records = OneSet(Home(version=1, classes=classes)).hold([]).sign()
    assert joins(records) == {key(HOOK): False, key(BAR): False}
    (tombstone,) = records[NAMES.signatures]
    headers = dict(tombstone.headers)
    assert (tombstone.value, headers["reason"]) == (None, b"empty")
    assert json.loads(headers["at"]) == {"0": 2}


def test_an_empty_set_is_to_be_forgotten_where_it_was_held_unless_it_has_a_bad_event():
    one = OneSet()
    holder = near_move(one.hold(HOOK).sign())[1].partition
    one.hold([], b"no event").sign()
    assert not one.home.empty_since
    one.hold([]).sign()
    assert one.home.empty_since
    last = outputs().forgotten("a", one.home)
    stop, move = near_move({NAMES.near_moves: last.records})
    assert (last.home, stop, move.number, move.forgets) == (None, holder, 4, True)
    assert not outputs(made_again=NAMES.near_moves).forgotten("a", one.home).records
