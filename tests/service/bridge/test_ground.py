"""Geometries in a geographic system, checked against what a file of the same shapes gives."""

import base64
import json
import math

import pytest
import shapely

from congruo import Error
from congruo_service.bridge import ground
from tests.support.bridge import in_metres, points

HOUSE = "POLYGON((13.4 52.5,13.4002 52.5,13.4002 52.5001,13.4 52.5))"
SHED = "POINT(13.401 52.5)"
GEOJSON = json.loads(shapely.to_geojson(shapely.from_wkt(HOUSE)))
IN_DEGREES = points(("13.4", "52.5"), ("13.4002", "52.5"), ("13.4002", "52.5001"))


def ewkb(**options):
    return shapely.to_wkb(shapely.set_srid(shapely.from_wkt(HOUSE), 4326), **options)


def row(key, shape, set_id="a"):
    return key, {"set_id": set_id, "g": f"SRID=4326;{shape}" if type(shape) is str else shape}


@pytest.mark.parametrize(
    "value",
    [
        f"SRID=4326;{HOUSE}",
        {"wkb": base64.b64encode(ewkb()).decode(), "srid": 4326},
        base64.b64encode(ewkb(include_srid=True, byte_order=0)).decode(),
        ewkb(include_srid=True, hex=True),
        GEOJSON | {"crs": {"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}},
        json.dumps(GEOJSON | {"crs": {"properties": {"name": "EPSG:4326"}}}),
    ],
)
def test_each_way_to_declare_the_system(fed, tmp_path, value):
    record = b"k", {"set_id": "a", "g": value}
    assert fed(geometry="g").feed(record).contents == {"a": in_metres(tmp_path, HOUSE)}
    assert fed(geometry="g", plane=True).feed(record).contents == {"a": IN_DEGREES}


def test_a_sets_rows_share_one_map_as_they_come_and_go(fed, tmp_path):
    bridge = fed(geometry="g").feed(row(b"1", HOUSE)).restart().feed(row(b"2", SHED))
    assert bridge.contents == {"a": in_metres(tmp_path, HOUSE, SHED)}
    bridge.feed(row(b"1", HOUSE, "b"), row(b"3", HOUSE), (b"3", None))
    assert bridge.contents == {"a": in_metres(tmp_path, SHED), "b": in_metres(tmp_path, HOUSE)}
    assert bridge.feed((b"1", None), row(b"2", "POINT(13 95)")).contents == {}
    assert "not longitudes and latitudes" in bridge.reasons[0]
    assert not list(bridge.store.scan(0, ground.PREFIX))


def test_a_large_set_keeps_its_map(fed, tmp_path, monkeypatch):
    monkeypatch.setattr(ground, "MOST_MOVING_POINTS", 3)
    bridge = fed(geometry="g").feed(row(b"1", HOUSE), row(b"2", SHED))
    before = bridge.contents["a"]
    (added, _), *_ = bridge.feed(row(b"3", "POINT(13.4 52.501)")).contents["a"] - before
    assert bridge.contents["a"] == before + points(added)
    assert math.dist(added, min(before)[0]) == pytest.approx(111.28, abs=0.01)
    bridge.feed((b"1", None), (b"2", None), (b"3", None), row(b"4", HOUSE))
    assert bridge.contents == {"a": in_metres(tmp_path, HOUSE)}


def test_columns_become_metres_with_an_srid(fed, tmp_path):
    rows = [
        (str(x + y).encode(), {"set_id": "a", "x": float(x), "y": float(y)})
        for (x, y), _ in IN_DEGREES
    ]
    assert fed(srid=4326).feed(*rows).contents == {"a": in_metres(tmp_path, HOUSE)}


@pytest.mark.parametrize("flag", [{"srid": 4326}, {"plane": True}])
def test_geojson_that_looks_like_degrees_needs_a_flag(fed, tmp_path, flag):
    bridge = fed(geometry="g").feed(row(b"1", GEOJSON))
    assert "--srid 4326" in bridge.doubts[0]
    bridge.restart(**flag).feed()
    expected = in_metres(tmp_path, HOUSE) if "srid" in flag else IN_DEGREES
    assert (bridge.contents, bridge.doubts) == ({"a": expected}, [])


@pytest.mark.parametrize(
    ("srids", "is_converted", "is_in_doubt"),
    [([4326], True, False), ([3857], False, False), ([], False, True), ([0, 4326], False, True)],
)
def test_rows_that_format_1_stored_in_degrees(fed, tmp_path, srids, is_converted, is_in_doubt):
    bridge, arrays = fed(geometry="g"), b"[13.4,52.5],[13.4002,52.5],[13.4002,52.5001]"
    stored = bytes(8) + b"a\xff\xff2\xff" + arrays
    bridge.store.write([(0, b"rbk", stored), (0, b"\xffpartition", b'{"run":""}')], {})
    bridge.add(b"a", b'{"op":"insert","points":[%s]}' % arrays)
    bridge.restart(srids).feed()
    assert bridge.contents == {"a": in_metres(tmp_path, HOUSE) if is_converted else IN_DEGREES}
    assert bool(bridge.doubts) == is_in_doubt
    assert bridge.feed((b"k", None)).contents == {}


def test_what_cannot_become_metres_stops_the_bridge(fed):
    with pytest.raises(Error, match="only one bridge"):
        fed(geometry="g", partitions=2).feed(row(b"1", HOUSE))
    with pytest.raises(Error, match="--plane"):
        fed(geometry="g", append=True).feed(row(b"1", HOUSE))


def test_plane_may_be_added_later_but_not_left_out(fed):
    bridge = fed(geometry="g").feed(row(b"1", HOUSE)).restart(plane=True).feed()
    assert bridge.contents == {"a": IN_DEGREES}
    with pytest.raises(Error, match="bridged with --plane"):
        bridge.restart(plane=False).feed()
