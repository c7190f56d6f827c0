"""Records that a real Debezium wrote, each checked against the SQL that caused it."""

import math

import pytest

from congruo import Error
from tests.support.bridge import captured, points

IDENTITIES = pytest.mark.parametrize("identity", ["ri_default", "ri_full"])
MODES = pytest.mark.parametrize(
    ("folder", "flags"),
    [("schemas_precise", {}), ("bare_precise", {"scale": "3"}), ("bare_string", {})],
)
BEFORE_THE_TRUNCATE = {
    "a": points((0, 0)) + points(("-123456789.012", "0.30000000000000004"), label="via"),
    "b": points(("-1.5", "0.00001")),
    "odd": points((1, 0), (2, "1e23"), (3, "12345678.9")),
}


def records(name, until=None):
    found = list(captured(name))
    steps = [step for step, _ in found]
    return [record for _, record in found[: steps.index(until) if until else None]]


@IDENTITIES
@MODES
def test_points_follow_every_change(fed, identity, folder, flags):
    *changes, truncate = records(f"{folder}/{identity}.points")
    bridge = fed(label="label", **flags)
    for record in changes:
        bridge.feed(record)
    assert bridge.contents == BEFORE_THE_TRUNCATE
    assert bridge.rejected == {"odd": 2}
    assert len(bridge.reasons) == 3
    assert bridge.reasons[0] == "the set id is null"
    assert bridge.reasons[2] == "the field 'y': 'Infinity' is not a finite number"
    assert bridge.feed(truncate).contents == {}


@IDENTITIES
def test_unwrapped(fed, identity):
    bridge = fed(label="label").feed(*records(f"unwrapped/{identity}.points"))
    assert (bridge.contents, bridge.rejected) == (BEFORE_THE_TRUNCATE, {"odd": 2})


@IDENTITIES
@MODES
def test_a_deletes_stand_ins_are_not_trusted(fed, identity, folder, flags):
    bridge = fed(columns=("x", "y", "z"), **flags)
    bridge.feed(*records(f"{folder}/{identity}.points_notnull"))
    assert bridge.contents == {"a": points(("6.25", "2.5", 7), (3, 4, 7))}
    assert not bridge.reasons


@IDENTITIES
@pytest.mark.parametrize("folder", ["schemas_precise", "bare_precise", "bare_string"])
def test_decimals_of_any_scale_stay_exact(fed, identity, folder):
    name = f"{folder}/{identity}.points_numeric"
    assert fed().feed(*records(name, until="insert")).contents == {
        "a": points(("1.5", "-1e-21"), (100, "12345678901234567890.123456789"))
    }
    bridge = fed().feed(*records(name))
    assert bridge.contents == {"a": points(("1.5", "-2.25"), ("0.33333333333333333333", "1e30"))}
    assert bridge.rejected == {"odd": 1}


def test_a_scale_is_never_guessed(fed):
    bridge = fed().feed(*records("bare_precise/ri_default.points", until="insert-nulls"))
    assert bridge.contents == {}
    assert all("--scale" in reason for reason in bridge.reasons)


@IDENTITIES
@pytest.mark.parametrize("folder", ["schemas_precise", "bare_precise"])
def test_geometries(fed, identity, folder):
    bridge = fed(by="name", geometry="geom", plane=True)
    *changes, truncate = records(f"{folder}/{identity}.shapes")
    bridge.feed(*records(f"{folder}/{identity}.shapes", until="insert-toasted"))
    small = {
        "cloud": points((0, 0, 0), ("0.1", "0.2", "0.3"), (1, 2, 3)),
        "point": points(("0.1", "51.5")),
        "measured": points((0, 0), (1, 1)),
    }
    assert bridge.contents == small | {"renamed": points((7, 1), (12, 1), (7, 11))}
    assert not bridge.reasons

    contents = bridge.feed(*changes).contents
    big = sorted(point for point, _ in contents.pop("big renamed"))
    expected = sorted((math.sin(i), math.cos(i * 1.7)) for i in range(1, 601))
    assert max(map(math.dist, big, expected)) < 1e-12
    assert len(big) == 600
    assert contents == small
    assert bridge.rejected == ({"big renamed": 2} if identity == "ri_default" else {})
    assert all("REPLICA IDENTITY FULL" in reason for reason in bridge.reasons)
    assert bridge.feed(truncate).contents == {}


@pytest.mark.parametrize("at_a_time", [1, 3, 100])
def test_a_connector_that_is_killed_twice(fed, at_a_time):
    bridge, all_records = fed(sweep=True), records("crash/ri_full.points.kill9-twice")
    for start in range(0, len(all_records), at_a_time):
        bridge.feed(*all_records[start : start + at_a_time]).restart()
    assert bridge.contents == {
        "a": points((9, 0), (3, 2), (6, 6), (7, "2e23"), (8, "1e23"), (0, 0), (0, 0), (0, 0)),
        "copy": points((0, 0), (1, 0), (0, 2)),
    }
    assert not bridge.reasons


@IDENTITIES
@pytest.mark.parametrize(("by", "evidence"), [("set_id", "only the set id"), (None, "two rows")])
def test_a_key_that_names_no_row_is_refused(fed, identity, by, evidence):
    snapshot = [
        each for step, each in captured(f"keyed_by_set/{identity}.points") if step == "snapshot"
    ]
    with pytest.raises(Error, match=f"{evidence}.*message.key.columns"):
        fed(by=by).feed(*snapshot)
