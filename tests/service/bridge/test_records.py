"""What single records become."""

import base64
import json
import struct
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from congruo import Error
from congruo_service.bridge.coordinates import number_text
from congruo_service.bridge.flags import Flags
from tests.support.bridge import envelope, points

TRIANGLE = points((0, 0), (5, 0), (0, "0.1"))
WKB = struct.pack("<BIII8d", 1, 3, 1, 4, 0, 0, 5, 0, 0, 0.1, 0, 0)
RING = [[[0, 0], [5, 0], [0, 0.1], [0, 0]]]


def row(x, y=0, set_id="a", **more):
    return {"set_id": set_id, "x": x, "y": y, **more}


def with_x(numeral):
    return b'{"set_id":"a","x":%s,"y":0}' % numeral.encode()


def test_a_row_is_the_latest_value_of_its_key(fed):
    bridge = fed().feed((b"1", row(1)), (b"2", row(1)), (b"3", row(3)), (b"4", row(4)))
    assert bridge.contents == {"a": points((1, 0), (1, 0), (3, 0), (4, 0))}
    bridge.feed((b"1", row(9, set_id=7)), (b"3", None), (b"4", b"null"), (b"never", None))
    assert bridge.contents == {"a": points((1, 0)), "7": points((9, 0))}
    assert bridge.feed((b"2", row(1, __deleted="true"))).contents == {"7": points((9, 0))}
    assert not bridge.reasons


def test_a_key_names_one_row_however_it_is_written(fed):
    schema = {"type": "struct", "fields": [{"type": "int32", "field": "id"}]}
    keys = [
        b'{"id":1,"of":2}',
        b'{"of": 2, "id": 1}',
        {"schema": schema, "payload": {"id": 1, "of": 2}},
    ]
    assert fed().feed(*((key, row(x)) for x, key in enumerate(keys))).contents == {
        "a": points((2, 0))
    }


@pytest.mark.parametrize(
    ("key", "name"),
    [
        (b"plain text", "plain text"),
        (b'"quoted"', "quoted"),
        (b"{not json", "{not json"),
        ({"id": 0}, "0"),
        ({"site": "é", "n": 2}, '["é", "2"]'),
    ],
)
def test_without_by_the_key_is_the_set(fed, key, name):
    bridge = fed(by=None, append=True).feed((key, row(1)), (key, row(1)))
    assert bridge.contents == {name: points((1, 0), (1, 0))}


@pytest.mark.parametrize("by", ["set_id", None])
def test_a_prefix_starts_every_set_id(fed, by):
    bridge = fed(by=by, set_prefix="t/").feed((b"a", row(1)), (b"a" * 1023, row(1, 0, "a" * 1023)))
    assert bridge.contents == {"t/a": points((1, 0))}
    assert "with its prefix" in bridge.reasons[0]


def test_mongodbs_envelope(fed):
    def change(op, document, **more):
        after = document and json.dumps({"_id": {"$oid": "65f0"}} | document)
        return {"id": '{"$oid": "65f0"}'}, envelope(op, after, collection="pads") | more

    exact = {"$numberDecimal": "0.10000000000000000001"}
    bridge = fed(by="_id", columns=("x", "at.0", "at.1"))
    bridge.feed(
        change("c", {"x": {"$numberLong": "1234"}, "at": [exact, {"$numberDouble": "0.1"}]})
    )
    assert bridge.contents == {"65f0": points((1234, exact["$numberDecimal"], "0.1"))}
    bridge.feed(change("u", {"x": 1, "at": [2.5, 3]}), change("u", None, updateDescription={}))
    assert bridge.contents == {"65f0": points((1, "2.5", 3))}
    assert "capture.mode" in bridge.reasons[0]
    assert bridge.feed(change("d", None)).contents == {}


def test_a_field_says_whether_to_insert_or_delete(fed):
    bridge = fed(op="op").feed(*((None, row(x, op="INSERT")) for x in (1, 1, 2)))
    bridge.feed((None, row("1.0", op="delete")), (None, row(2, op="update")), (b"k", None))
    assert bridge.contents == {"a": points((1, 0), (2, 0))}
    assert bridge.rejected == {"a": 1}
    assert bridge.reasons[0] == "the field 'op' is 'update', not insert or delete"
    assert "there are no rows" in bridge.reasons[1]


def test_a_change_feed_is_not_appended(fed):
    bridge = fed(append=True).feed(({"id": 1}, envelope("c", row(1))))
    assert (bridge.contents, bridge.rejected) == ({}, {"a": 1})
    assert "delivered twice" in bridge.reasons[0]


def test_paths(fed):
    bridge = fed(by="source.table", columns=("at.0", "after.at.1", "a.b"), label="tag.name")
    fields = {"at": [1, 2], "a.b": 3, "tag": {"name": '"\n'}}
    bridge.feed((b"k", envelope("c", fields, table="t")))
    assert bridge.contents == {"t": points((1, 2, 3), label='"\n')}


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("9.999999999999999E22", "1e23"),
        ("2.31536796117361088E17", "2.315367961173611e17"),
        ("1.0E-5", "1e-5"),
        ("0.12345678901234567890123", "0.12345678901234567890123"),
        ("9.999999999999999e22", "9.999999999999999e22"),
        ("1.00000000000000000001E22", "1.00000000000000000001e22"),
        ("1" + "0" * 150, "1e150"),
        ('"22/7"', "22/7"),
        ('"+007.50"', "7.5"),
        ('"1234"', "1234"),
        ("-0.0", "0"),
    ],
)
def test_numbers(fed, written, value):
    assert fed().feed((b"k", with_x(written))).contents == {"a": points((value, 0))}


@pytest.mark.parametrize(
    ("schema", "written", "value"),
    [
        ({"type": "double"}, "0.10000000000000001", "0.1"),
        ({"type": "float"}, "1.17549435E-38", "1.1754944e-38"),
        ({"type": "string"}, '"1234"', "1234"),
        ({"name": "org.apache.kafka.connect.data.Decimal"}, '"1234"', "-2658.824"),
        ({"name": "org.apache.kafka.connect.data.Decimal"}, "9.999999999999999E22", None),
    ],
)
def test_a_schema_gives_a_number_its_type(fed, schema, written, value):
    field = {"field": "x", "type": "bytes", "parameters": {"scale": "3"}} | schema
    start = repr({"schema": {"type": "struct", "fields": [field]}}).replace("'", '"')[:-1]
    record = b'%s,"payload":%s}' % (start.encode(), with_x(written))
    assert fed().feed((b"k", record)).contents == {"a": points((value or written, 0))}


@given(st.integers(-(10**60), 10**60), st.integers(-120, 120))
def test_any_decimal_is_exact(unscaled, scale):
    value = base64.b64encode(unscaled.to_bytes(26, signed=True)).decode()
    text = number_text({"scale": scale, "value": value})
    assert Fraction(text) == unscaled * Fraction(10) ** -scale


def test_digits_that_may_be_base64_need_evidence(fed):
    digits = b"k", envelope("c", row("1234"))
    assert "may be a number or base64" in fed().feed(digits).reasons[0]
    assert fed(decimal_strings=True).feed(digits).contents == {"a": points((1234, 0))}
    assert fed(scale="x=3").feed(digits).contents == {"a": points(("-2658.824", 0))}
    assert fed().feed((b"k", envelope("c", row("1234", "5")))).contents == {"a": points((1234, 5))}

    after_text = fed().feed((b"k", envelope("c", row("1.5"))))
    after_text.restart()
    assert after_text.feed(digits).contents == {"a": points((1234, 0))}
    # An unwrapped record of an older release has no header to give it away.
    assert fed().feed((b"j", row("FAU=")), (b"k", row("1234"))).contents == {}


@pytest.mark.parametrize(
    "geometry",
    [
        "SRID=3857;POLYGON((0 0,5 0,0 0.1,0 0))",
        {"type": "Polygon", "coordinates": RING},
        f'{{"type": "Polygon", "coordinates": {RING}}}',
        {"wkb": base64.b64encode(WKB).decode(), "srid": None},
        base64.b64encode(WKB).decode(),
        WKB.hex(),
    ],
)
def test_each_form_of_a_geometry(fed, geometry):
    bridge = fed(geometry="g").feed((b"k", {"set_id": "a", "g": geometry}))
    assert bridge.contents == {"a": TRIANGLE}
    assert bridge.feed((b"k", {"set_id": "a", "g": None})).contents == {}
    assert not bridge.reasons


def test_a_large_geometry_is_sent_in_pieces_and_a_huge_one_is_set_aside(fed):
    line = [[i, "0." + "7" * 99] for i in range(3000)]
    shape = {"type": "LineString", "coordinates": line}
    bridge = fed(geometry="g").feed((b"k", {"set_id": "a", "g": shape}))
    assert bridge.contents == {"a": points(*line)}
    bridge.feed((b"k", {"set_id": "a", "g": shape | {"coordinates": line * 30}}))
    assert (bridge.contents, bridge.rejected) == ({}, {"a": 1})
    assert "split the geometry" in bridge.reasons[0]


def test_a_geometry_that_an_update_left_out(fed):
    def update(g, set_id, before=None):
        return b"k", envelope("u", {"set_id": set_id, "g": g}, before)

    shape = {"type": "Polygon", "coordinates": RING}
    bridge = fed(geometry="g").feed(update(shape, "a"), update("__debezium_unavailable_value", "b"))
    assert (bridge.contents, bridge.rejected) == ({"b": TRIANGLE}, {})
    assert (bridge.feed(update(None, "c")).contents, bridge.rejected) == ({"c": TRIANGLE}, {"c": 1})
    assert (bridge.feed(update(None, "c", {"g": shape})).contents, bridge.rejected) == (
        {},
        {"c": 1},
    )
    # A row that had no set was not stored, so its geometry is unknown.
    assert bridge.feed(update(shape, None), update(None, "d")).rejected == {"c": 1, "d": 1}


def test_the_advice_for_a_null_geometry_works(fed):
    emptied = {"set_id": "a", "g": None}
    bridge = fed(geometry="g").feed((b"k", envelope("c", emptied | {"g": "POINT(1 2)"})))
    assert bridge.feed((b"k", envelope("u", emptied))).contents == {"a": points((1, 2))}
    assert bridge.feed((b"k", envelope("u", emptied, before=emptied))).contents == {}


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (row(None), "the field 'x': null is not a number"),
        (row("NaN"), "'NaN' is not a finite number"),
        (row(True), "True is not a number"),
        (row([1]), "[1] is not a number"),
        (row("1,5"), "'1,5' is not a number"),
        (row('1"],[2'), "is not a number"),
        (row({"scale": 10**9, "value": "AQ=="}), "more than 400 digits"),
        (row({"scale": 1, "value": ""}), "is not a number"),
        (row(10**500), "more than 400 digits"),
        (with_x("1e999"), "exponent"),
        ({"set_id": "a", "X": 1, "y": 2}, "no field 'x'; it has 'set_id, X, y'"),
        ({"x": 1, "y": 2}, "no field 'set_id'"),
        (row(1, set_id=""), "the set id is empty"),
        (row(1, set_id="s" * 2000), "the limit is 1,024"),
        (row(1, set_id=False), "a string or a number"),
    ],
)
def test_a_bad_row_loses_its_points_and_counts_against_its_set(fed, value, reason):
    bridge = fed().feed((b"k", row(1)), (b"other", row(2))).feed((b"k", value))
    assert (bridge.contents, bridge.rejected) == ({"a": points((2, 0))}, {"a": 1})
    (found,) = bridge.reasons
    assert reason in found
    assert bridge.feed((b"k", row(3))).contents == {"a": points((2, 0), (3, 0))}


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (b"", "not JSON"),
        (b'{"x":"\xff"}', "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[1,2]", "a row is an object"),
        (b"\0\0\0\0\1\2a", "--schema-registry-url"),
        (envelope("m"), "not one of Debezium's operations"),
        (envelope("u"), "'after' is not a row"),
        ({"schema": {"type": "struct"}, "payload": {}}, "does not fit the schema"),
    ],
    ids=range(8),
)
def test_a_record_that_is_no_row_changes_nothing(fed, value, reason):
    bridge = fed().feed((b"k", row(1)), (b"k", value))
    assert (bridge.contents, bridge.rejected) == ({"a": points((1, 0))}, {"a": 1})
    assert reason in bridge.reasons[0]


NAMES = "op after before source snapshot ts_ms schema payload type fields field set_id x y g wkb"
WORDS = "c r u d t last struct bytes double Point 1.5 1234 AQ== POINT(1"
DOCUMENTS = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(WORDS.split()),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from([*NAMES.split(), "scale", "value", "coordinates"]), inner)
    ),
)
ROWS = st.fixed_dictionaries(dict.fromkeys(("set_id", "x", "y", "g", "op"), DOCUMENTS))


@pytest.mark.parametrize("flags", [{"label": "g"}, {"geometry": "g", "by": None}, {"op": "g"}])
def test_no_record_ends_the_bridge(fed, flags):
    bridge = fed(**flags)

    @given(DOCUMENTS | ROWS | st.builds(envelope, st.sampled_from("crud"), ROWS, DOCUMENTS))
    def feed(value):
        bridge.feed((b"k", value))

    feed()
    for depth in range(300, 1100, 50):
        bridge.feed((b"k", with_x("[" * depth + "]" * depth)))
    assert len(bridge.reasons) > 16


def test_a_row_needs_a_key(fed):
    bridge = fed().feed((None, row(1)))
    assert (bridge.contents, bridge.rejected) == ({}, {"a": 1})
    assert "--append" in bridge.reasons[0]


@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"columns": ("x", "y"), "geometry": "g"},
        {"columns": ("x",)},
        {"columns": ("x", "x")},
        {"columns": ("x", "")},
        {"columns": ("x", "\udcff")},
        {"geometry": "g", "append": True, "op": "op"},
        {"geometry": "g", "scale": "3"},
        {"columns": ("x", "y"), "scale": "z=3"},
    ],
)
def test_flags_that_cannot_work(flags):
    with pytest.raises(Error):
        Flags(**flags)
