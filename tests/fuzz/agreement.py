"""The kernel, its twin and the models must make the same thing of any bytes."""

from collections import Counter, defaultdict
from contextlib import contextmanager

from congruo import Error, native
from congruo.algebra.field import base_field
from congruo.points import batch, events
from congruo.readers import events_file
from congruo.sketch import runs
from congruo.sketch.piece_table import PieceTable
from congruo_schemas.points import PointEvent
from tests.support.events import Record, event


def check(value):
    """Returns whether the value is an event. A panic, or any exception but `Error`, escapes."""
    twin, model = _or_none(events.parse_event, value), _or_none(PointEvent.from_bytes, value)
    assert twin == (model and _as_event(model)), "the model disagrees with the twin"
    if native.BUILT:
        _check_replay(value, twin)
        with _engine(kernel=False):
            rows, sets = _fold(value, _STORED), _read_as_file(value)
        with _engine(kernel=True):
            assert _fold(value, _STORED) == rows, "the kernel folds it otherwise"
            assert _read_as_file(value) == sets, "the kernel reads it otherwise from a file"
    return twin is not None


def _check_replay(value, twin):
    for dimension in (2, 3):
        block, left = native.kernel.parse_events([value], dimension)
        assert left or twin is not None, "the kernel takes what the twin refuses"
        expected = [] if left else [e for e in twin.entries if len(e[0]) == dimension]
        assert Counter(block.entries()) == Counter(expected), "the kernel reads other points"
        _check_run(block, expected)


def _check_run(block, expected):
    with _engine(kernel=False):
        stored = runs.encode(expected)
    assert native.kernel.encode_run(block, 1) == stored, "the kernel stores other bytes"
    plane, space, left = native.kernel.decode_run(stored)
    assert not left, "the kernel cannot read what it stored"
    assert plane.entries() + space.entries() == expected, "the kernel reads back other points"


def _read_as_file(value):
    sets = defaultdict(Counter)
    try:
        for chunk in events_file.parse(value, "fuzzed.jsonl"):
            if chunk.clears:
                sets[chunk.set].clear()
            sets[chunk.set].update(batch.entries(chunk.batch))
    except Error as error:
        return error.message
    return sets


def _fold(value, stored):
    """Into a new piece and into one that holds sums; then again, into the rows that this gave."""
    rows, refusals = _fold_once(value, stored)
    return rows, refusals, _fold_once(value, {key: row for _, key, row in rows})


def _fold_once(value, stored):
    table = PieceTable(base_field(), lambda _, key: stored.get(key))
    records = [Record(b"new", value, 100), Record(b"large", value, 101)]
    refusals = [(record.key(), error.code) for record, error in table.fold(records)]
    return sorted(table.drain().rows), refusals


def _large_row():
    table = PieceTable(base_field(), lambda *_: None)
    values = [event("insert", points=[[k, k * k, 1][:d] for k in range(70)]) for d in (2, 3)]
    assert not list(table.fold([Record(b"large", value, k) for k, value in enumerate(values)]))
    return {key: row for _, key, row in table.drain().rows}


def _as_event(model):
    weight = (model.count or 1) * (-1 if model.op == "delete" else 1)
    points = [model.point] if model.point else model.points or []
    return events.Event([(tuple(p), weight, model.label) for p in points], model.op == "clear")


def _or_none(parse, value):
    try:
        return parse(value)
    except Error as error:
        error.message.encode()  # It goes into a header.
        return None


@contextmanager
def _engine(kernel):
    before, native.enabled = native.enabled, kernel
    try:
        yield
    finally:
        native.enabled = before


_STORED = _large_row()
