import pytest
from hypothesis import given
from hypothesis import strategies as st

import congruo
from congruo import native
from congruo.algebra.field import base_field
from congruo.sketch import row
from congruo.sketch.piece_table import PieceTable, by_key
from tests.support.engines import on_both
from tests.support.events import BAD, Record, any_values, event


def fold(*commits):
    """The rows and refusals after folding (key, value) pairs, with a new table for each commit."""
    rows, refusals, offset = {}, [], 0
    for pairs in commits:
        table = PieceTable(base_field(), lambda _, key: rows.get(key))
        records = [Record(key, value, offset + i) for i, (key, value) in enumerate(pairs)]
        offset += len(records)
        refusals += [(record.offset(), error.code) for record, error in table.fold(records)]
        rows.update({key: stored for _, key, stored in table.drain().rows})
    return rows, refusals


@pytest.mark.skipif(not native.BUILT, reason="the kernel needs cargo")
@given(
    st.lists(
        st.tuples(st.sampled_from([b"a", b"a", b"b", b"\xff", None]), any_values), max_size=12
    ),
    st.integers(0, 12),
)
def test_kernel_and_twin_write_the_same_bytes_wherever_commits_fall(pairs, cut):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(native, "enabled", False)
        expected = fold(pairs)
        assert fold(pairs[:cut], pairs[cut:]) == expected
        patch.setattr(native, "enabled", True)
        assert fold(pairs) == expected
        assert fold(pairs[:cut], pairs[cut:]) == expected


@pytest.mark.parametrize(
    "value",
    [
        b' {\n"point" : [ 1.50 , "-3/7" ] ,\t"op" : "INSERT" } ',
        b'{"\\u006fp":"\\u0069nsert","points":[["15e-1","-6/14"]]}',
        b'{"op":"insert","point":[1.5,"-3/7"],"points":null,"count":null,"label":null}',
        b'\xef\xbb\xbf{"op":"insert","point":[1.5,"-3/7"],"count":1}',
        b'\0\0\0\0\x2a{"op":"insert","point":["3/2","-3/7"]}',
    ],
)
def test_spellings_are_one_event(value, engine):
    rows, refusals = fold([(b"a", value)])
    assert not refusals
    assert rows == fold([(b"a", b'{"op":"insert","point":[1.5,"-3/7"]}')])[0]


@pytest.mark.parametrize(("most_bytes", "taken"), [(0, 1), (40, 1), (41, 2), (121, 4), (999, 5)])
def test_folding_stops_with_the_record_that_reaches_the_limit(most_bytes, taken, engine):
    good, bad = event("insert", point=[1, 2]).ljust(40), b"bad".ljust(40)
    records = [Record(b"a", value, at) for at, value in enumerate([good, good, bad, good, good])]
    table = PieceTable(base_field(), lambda *_: None)
    list(table.fold(records, most_bytes=most_bytes))
    assert (table.taken, table.positions) == (taken, {0: taken})


@pytest.mark.parametrize("name", BAD)
def test_a_bad_event_is_counted_and_changes_no_point(name, engine):
    value, code = BAD[name]
    rows, refusals = fold([(b"a", event("insert", point=[7, 8])), (b"a", value)])
    piece = row.decode(rows[b"a"], base_field())
    assert refusals == [(1, code)]
    assert (piece.accepted, piece.rejected) == (1, 1)
    assert piece.sketch.parts == {2: {((7, 8), None): 1}, 3: {}}


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_large_set_takes_a_few_hundred_bytes(dimension, engine):
    points = [[k, k * k, -k][:dimension] for k in range(1000)]
    assert len(fold([(b"a", event("insert", points=points))])[0][b"a"]) <= 640


def test_rows_of_another_seed_or_format_and_damaged_rows_are_refused():
    stored = fold([(b"a", event("insert", point=[1, 2]))])[0][b"a"]
    for damaged, field, words in [
        (stored, base_field("another"), "CONGRUO_SEED"),
        (b"\2" + stored[1:], base_field(), "format 2"),
        (stored[:-1], base_field(), "damaged"),
        (b"", base_field(), "damaged"),
    ]:
        with pytest.raises(congruo.Error, match=words):
            row.decode(damaged, field)


@pytest.mark.parametrize("dimension", [2, 3])
def test_single_points_that_wait_for_a_batch_are_in_every_row(dimension):
    points = [[f"{k * 7919 % 1000}.{k}", -k, "1e-2"][:dimension] for k in range(500)]
    values = [event("insert", point=point) for point in points]
    values[250] = b"a bad event, for which the twin asks the kernel for the row"
    values[300] = event("delete", point=points[299])
    pairs = [(b"a", value) for value in values]
    assert on_both(lambda: fold(pairs)) == fold(pairs[:70], pairs[70:73], pairs[73:])


def test_a_batch_longer_than_one_turn_of_the_kernel_is_folded_whole():
    pairs = [(b"a", event("insert", point=[k, 0]) + b" " * 300_000) for k in range(5)]
    rows, _ = on_both(lambda: fold(pairs))
    assert row.decode(rows[b"a"], base_field()).accepted == 5


def test_records_are_bucketed_by_the_keys_that_are_wanted(engine):
    keys = [b"a", None, b"b", b"c", b"a", b"a", None, b"c", b"b", b"c", b"a"]
    records = [Record(key, b"", at) for at, key in enumerate(keys)]
    expected = {b"a": [records[k] for k in (0, 4, 5, 10)], b"c": [records[k] for k in (3, 7, 9)]}
    assert by_key(records, {b"a", b"c", b"d"}) == expected
