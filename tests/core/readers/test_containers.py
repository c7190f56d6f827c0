"""Each container gives the points that its owner sees in it, or a refusal that names the remedy."""

import array
import subprocess
import sys
from collections import Counter, defaultdict
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely

import congruo
from congruo.points.batch import entries
from tests.support.files import exact

XS, YS, ZS = [0.1, 4.0, 0.5], [2.0, 0.25, 7.0], [3.5, 1.0, 9.0]
FLAT, SOLID = list(zip(XS, YS, strict=True)), list(zip(XS, YS, ZS, strict=True))


def read(held, *labels, **options):
    chunks = congruo.Points(held, *labels, **options).read()
    return [entry for chunk in chunks for entry in entries(chunk.batch)]


def as_read(points, labels=(None, None, None)):
    numbers = [tuple(Fraction(str(x)) for x in point) for point in points]
    return [(point, 1, label) for point, label in zip(numbers, labels, strict=True)]


IN_THE_PLANE = {
    "frame": pd.DataFrame({"x": XS, "y": YS}),
    "frame without names": pd.DataFrame(FLAT),
    "frame with y first": pd.DataFrame({"id": [7, 8, 9], "lat": YS, "lon": XS, "speed": ZS}),
    "frame of float32": pd.DataFrame({"x": np.float32(XS), "y": YS, "name": list("abc")}),
    "frame of text": pd.DataFrame({"x": map(str, XS), "y": map(str, YS)}),
    "frame of geometries": pd.DataFrame({"a": ZS, "b": ZS, "geometry": shapely.points(FLAT)}),
    "frame of WKT": pd.DataFrame({"a": ZS, "wkt": shapely.to_wkt(shapely.points(FLAT))}),
    "series of points": pd.Series(FLAT, index=[5, 6, 7]),
    "Arrow": pa.table({"Y": YS, "X": XS}),
    "columns": {"y": YS, "x": XS},
    "records": [{"y": y, "x": x, "name": "p"} for x, y in FLAT],
    "structured": np.array([(y, x) for x, y in FLAT], [("y", "f8"), ("x", "f4")]),
    "keys alone": dict.fromkeys(FLAT),
    "memoryview": memoryview(np.array(FLAT)),
    "memoryview, cast": memoryview(array.array("d", sum(FLAT, ()))).cast("B").cast("d", (3, 2)),
    "polygon": shapely.Polygon(FLAT),
    "ring": shapely.LinearRing(FLAT),
    "line": shapely.LineString(FLAT),
    "line with measures": shapely.from_wkt("LINESTRING M (0.1 2 5, 4 0.25 6, 0.5 7 8)"),
    "multipoint": shapely.MultiPoint(FLAT),
    "list of points": [shapely.Point(each) for each in FLAT],
    "array of points": shapely.points(FLAT),
    "GeoJSON": {"type": "Polygon", "coordinates": [[*FLAT, FLAT[0]]]},
}
IN_SPACE = {
    "frame": pd.DataFrame({"z": ZS, "x": XS, "y": YS, "anything": XS}),
    "frame without names": pd.DataFrame(SOLID),
    "frame with x as its index": pd.DataFrame({"x": XS, "y": YS, "z": ZS}).set_index("x"),
    "survey": pd.DataFrame({"Easting": XS, "Northing": YS, "Elevation (m AHD)": ZS}),
    "field of three": np.array([(1, p) for p in SOLID], [("id", "i4"), ("position", "f4", 3)]),
    "polygon": shapely.Polygon(SOLID),
}


@pytest.mark.parametrize(("forms", "points"), [(IN_THE_PLANE, FLAT), (IN_SPACE, SOLID)])
def test_every_container_gives_the_same_points(engine, forms, points):
    assert {how: read(held) for how, held in forms.items()} == dict.fromkeys(forms, as_read(points))
    for held in forms.values():
        assert congruo.compare(held, points)
        assert congruo.compare(held, points, tolerance=1e-9).matching == (0, 1, 2)


@pytest.mark.parametrize("tolerance", [None, 1e-3])
def test_a_counter_keeps_its_counts(engine, tolerance):
    counter = Counter({(0, 0): 2, (4, 0): 1, (0, 3): 1, (9, 9): 0})
    assert congruo.compare(counter, list(counter.elements()), tolerance=tolerance)
    other = Counter({(0, 0): 1, (4, 0): 2, (0, 3): 1, (9, 9): 0})
    assert congruo.compare(counter, other, tolerance=tolerance).congruent is False


def test_labels_come_from_a_mapping_or_a_column():
    labelled = as_read(FLAT, "CHO")
    mapping = dict(zip(FLAT, "CHO", strict=True))
    assert read(mapping) == read(mapping, mapping.values()) == labelled
    assert read(pd.DataFrame({"x": XS, "y": YS, "atom": list("CHO")}), "atom") == labelled
    assert read(pd.DataFrame({"x": XS, "y": YS, "type": [1, 1, 6]}), "type") == as_read(FLAT, "116")
    shapes = [shapely.LineString(FLAT[:2]), shapely.Point(FLAT[2])]
    assert read(shapes, ["a", "b"]) == as_read(FLAT, "aab")


def test_whole_numbers_are_not_rounded_to_the_floats_beside_them():
    frame = pd.DataFrame({"x": [2**62 + 1], "y": [0.5]})
    assert read(frame)[0][0] == exact(f"{2**62 + 1} 0.5")[0]


@pytest.mark.parametrize("third", ["Kulma", "height", "count"])
def test_a_column_that_might_matter_is_refused_with_advice_that_works(third):
    frame = pd.DataFrame({"x": XS, "y": YS, third: ZS})
    with pytest.raises(congruo.Error, match=r"congruo\.Points") as caught:
        congruo.sign(frame)
    readings = [read(frame, columns=each.value) for each in caught.value.arguments]
    assert readings == [as_read(SOLID), as_read(FLAT)]


@pytest.mark.parametrize(
    ("held", "words"),
    [
        ({(0, 0): 2, (1, 0): 1}, "counts, labels or neither"),
        (defaultdict(float, {(0, 0): 0.5}), "counts, labels or neither"),
        ({"a": (0, 0), "b": (1, 0)}, "labels that must agree, or only names"),
        (Counter({(0, 0): -1}), "whole number from 1"),
        (Counter({(0, 0): 1.5}), "whole number from 1"),
        ({"x": [1, 2], "y": [1]}, "differ in length"),
        ([{"x": 1, "y": 2}, {"x": 1, "y": 2, "z": 3}], r"points\[0\]: None is not a number"),
        (pd.DataFrame({"x": [1, None], "y": [2, 3]}), r"points\[1\]: 'nan' is not a number"),
        (pd.DataFrame(np.ones((2, 5))), "5 columns hold numbers"),
        (pd.DataFrame({"x": [1, 2], "y": [1, 2], "z": [1, 2], "count": [1, 5]}), "how often"),
        ([shapely.Point(1, 2), None], "is not one"),
        (memoryview(np.zeros((2, 2, 2))), "a point is a list"),
        ([memoryview(np.zeros((2, 2)))], "a point is a list"),
        ([np.array(1.0)], "a point is a list"),
        (np.array(1.0), "expected an iterable"),
    ],
    ids=range(15),
)
def test_what_is_ambiguous_or_bad_is_refused(engine, held, words):
    with pytest.raises(congruo.Error, match=words):
        congruo.sign(held)


def test_no_container_s_library_is_imported():
    program = """
import sys, congruo
class Line:
    __geo_interface__ = {"type": "LineString", "coordinates": [(0, 0), (3, 4)]}
assert congruo.compare(Line(), {"x": [0, 5], "y": [0, 0]})
print({"numpy", "pandas", "pyarrow", "shapely"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
