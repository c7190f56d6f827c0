"""A reading accounts for every number on a row. Where two remain, the refusal names both."""

from fractions import Fraction

import pandas as pd
import pytest

import congruo
from congruo.points.batch import entries
from tests.support import data
from tests.support.files import exact, points, refusal, written

SOLID = exact("12.5 3.25 7.5; 4.75 18.5 2.25; 9.125 6.5 1.5")
FLAT = [point[:2] for point in SOLID]


def table(folder, header, row, name="a.txt"):
    """In `row`, {x}, {y} and {z} are a point's coordinates, and {n} counts from 1."""
    lines = [
        row.format(x=float(x), y=float(y), z=float(z), n=n) for n, (x, y, z) in enumerate(SOLID, 1)
    ]
    return written(folder, name, "\n".join([header, *lines, ""]).lstrip("\n"))


def sets_in(path, **hints):
    found = {}
    for chunk in congruo.read(path, **hints).read():
        name = chunk.set.removeprefix(str(path))
        found.setdefault(name, []).extend(point for point, _, _ in entries(chunk.batch))
    return found


def account(path, **hints):
    file = congruo.read(path, **hints)
    list(file.read())
    return file


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Easting,Northing,Elevation (m AHD)", "{x},{y},{z}", SOLID),
        ("N,E,RL", "{y},{x},{z}", SOLID),
        ("Nord;Ost;Höhe", "{y};{x};{z}", SOLID),
        ("X (MGA Zone 55),Y (MGA Zone 55),Z (AHD)", "{x},{y},{z}", SOLID),
        ("Y (Northing),X (Easting),Z (Elevation)", "{y},{x},{z}", SOLID),
        ("Y (Northing),X (Easting)", "{y},{x}", FLAT),
        ("cy,cx", "{y},{x}", FLAT),
        ("y_top,x_left", "{y},{x}", FLAT),
        ("E,N,RL", "{x},{y},", FLAT),
        ("x,y,width,height", "{x},{y},{n},{z}", FLAT),
        ("Surface (m2),x,y", "{z},{x},{y}", FLAT),
        ("", "{x}, {y}, {z};", SOLID),
        ("", "{x} {y} {z},", SOLID),
        ("", "P{n}\t{x},{y},{z}", SOLID),
        ("", "{n}: {x}, {y}, {z}", SOLID),
        ("", "P{n} ({x}, {y}, {z})", SOLID),
        ("name\tx,y,z", "P{n}\t{x},{y},{z}", SOLID),
        ("", "Pin {n}\t{x}\t{y}", FLAT),
        ("", "Pin {n},{x},{y},2024-05-0{n},12:30:0{n}", FLAT),
        ("x,y,tags", "{x},{y},a;{n}", FLAT),
        ("y|x", "{y}|{x},", FLAT),
        ("# y vs x", "{x},{y}", FLAT),
        ("# cy cx", "{y} {x}", FLAT),
        ("0,1", "{x},{y}", FLAT),
        ("0,1,2", "{x},{y},{z}", SOLID),
        ("Survey\n0,1", "{x},{y}", FLAT),
        ('"x" "y"', '"{n}" {x} {y}', FLAT),
        ("# columns = id,x,y,z,lock,label,note", "{n},{x},{y},{z},0,F-{n},", SOLID),
        ("id,population,area,geometry", "{n},{n}00,{z},POINT ({x} {y})", FLAT),
        ("WKT;a;b", "SRID=4326;POINT Z ({x} {y} {z});{n};{z}", SOLID),
        ("a,b,shape", '{n},{z},"{{""type"":""Point"",""coordinates"":[{x},{y}]}}"', FLAT),
        ("x,y,wkt", "{x},{y},POINT (0 {n})", FLAT),
    ],
)
def test_ordinary_forms_need_no_flag(tmp_path, engine, header, row, expected):
    assert points(table(tmp_path, header, row)) == expected


@pytest.mark.parametrize(
    ("header", "row", "readings"),
    [
        *((f"x,y,{name}", "{x},{y},{z}", [SOLID, FLAT]) for name in ("height", "Depth", "")),
        ("Easting,Northing,Cote", "{x},{y},{z}", [SOLID, FLAT]),
        ("X (m),Y (m),Wert (m)", "{x},{y},{z}", [SOLID, FLAT]),
        ("X (Northing),Y (Easting)", "{y},{x}", [[(y, x) for x, y in FLAT], FLAT]),
        ("", "{n}.000e+00 {x} {y}", [FLAT, [(n, *p) for n, p in enumerate(FLAT, 1)]]),
        ("", "{x},{y},{n}", [FLAT, [(*p, n) for n, p in enumerate(FLAT, 1)]]),
        ("", "P{n} {z},{x},{y}", [FLAT]),
        ("", "P{n}:{z},{x},{y}", [FLAT]),
        ("a,b,c", "{x},{y},({z})", [FLAT]),
    ],
)
def test_each_reading_that_a_refusal_names_can_be_had(tmp_path, header, row, readings):
    path = table(tmp_path, header, row)
    with pytest.raises(congruo.Error) as caught:
        points(path)
    advised = [{each.name: each.value} for each in caught.value.arguments]
    assert [points(path, **hints) for hints in advised] == readings


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "0,12.5,3.25\n2,4.75,18.5\n5,9.125,6.5\n"),
        ("a.csv", "1.0,12.5,3.25\n4.0,4.75,18.5\n9.0,9.125,6.5\n"),
        ("a.xyz", "0 12.5 3.25 7.5\n0 4.75 18.5 2.25\n1 9.125 6.5 1.5\n"),
    ],
)
def test_an_id_or_a_type_is_not_taken_for_x(tmp_path, name, content):
    assert "may number the rows, or be a coordinate" in refusal(written(tmp_path, name, content))


def test_the_point_0_1_is_not_lost_as_a_header(tmp_path):
    assert points(written(tmp_path, "a.csv", "0,1\n1,1\n1,0.5\n")) == exact("0 1; 1 1; 1 0.5")
    assert points(written(tmp_path, "a.csv", "0,1\n3.0,4.0\n-1.0,2.5\n")) == exact("3 4; -1 2.5")
    path = written(tmp_path, "a.csv", "0,1\n0.866,-0.5\n-0.866,-0.5\n")
    assert "--skip 1 for the first or --columns 1,2 for the second" in refusal(path)
    assert (len(points(path, skip="1")), len(points(path, columns="1,2"))) == (2, 3)


@pytest.mark.parametrize("kind", ["float", "int"])
def test_nor_where_a_format_says_that_0_1_is_the_header(tmp_path, kind):
    rows = [(3, 4), (0, 1), (-2, 5)]
    pd.DataFrame(rows, columns=["0", "1"], dtype=kind).to_parquet(tmp_path / "a.parquet")
    assert points(tmp_path / "a.parquet") == rows


@pytest.mark.parametrize(
    ("header", "row", "note"),
    [
        ("x,y,Rot", "{x},{y},90", "left out column Rot (not named as a coordinate)"),
        ("x,y,height", "{x},{y},2", "left out column height (the same on every row)"),
        ("", "{n},{x},{y},{z}", "left out column 1 (the rows' numbers)"),
        ("", "{x},{y},{z}kg", "left out column 3 (text)"),
        ("a,b,geom", "{n},{z},POINT (1 2)", "left out columns a, b (attributes of the geometry)"),
        ("0,1", "{x},{y}", "the first line numbers the columns"),
    ],
)
def test_what_is_left_out_is_named(tmp_path, header, row, note):
    assert note in account(table(tmp_path, header, row)).notes


def test_advice_on_an_unknown_column_leads_to_its_reading(tmp_path):
    path = table(tmp_path, "x,y,Kulma", "{x},{y},{z}")
    ((_, columns),) = account(path).advice
    assert (points(path), points(path, columns=columns.value)) == (FLAT, SOLID)


def test_a_set_for_each_value_of_a_column(tmp_path, engine):
    path = written(tmp_path, "a.csv", "set,x,y\nB,0,0\nA,1,2\nB,3,0\nA,5,6\n")
    ((_, by, _),) = account(path).advice
    assert sets_in(path, by=by.value) == {"#B": [(0, 0), (3, 0)], "#A": [(1, 2), (5, 6)]}
    assert points(f"{path}#A", by="set") == [(1, 2), (5, 6)]
    bare = written(tmp_path, "b.csv", "7,0.5,0.5\n7,1.5,2\n8,1,1\n")
    assert sets_in(bare, by=1) == {"#7": exact(".5 .5; 1.5 2"), "#8": [(1, 1)]}
    gap = written(tmp_path, "c.csv", "x,y,set\n0,0,A\n1,1,\n")
    assert refusal(gap, by="set").startswith(
        "c.csv, line 3: in column set, the set's name is empty"
    )


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_set_for_each_row_of_geometries(tmp_path, quote):
    shapes = ["POLYGON ((0 0, 4 0, 0 3, 0 0))", "LINESTRING (1 1, 2 0.1)"]
    rows = [f"{name},{quote}{wkt}{quote},7,8\n" for name, wkt in zip("ab", shapes, strict=True)]
    path = written(tmp_path, "a.csv", "name,wkt,kind,area\n" + "".join(rows))
    a, b = [(0, 0), (4, 0), (0, 3)], [(1, 1), (2, Fraction(1, 10))]
    ((_, split, _),) = account(path).advice
    assert sets_in(path, **{split.name: split.value}) == {"#a": a, "#b": b}
    assert (sets_in(path), sets_in(path, by="kind")) == ({"": a + b}, {"#7": a + b})


@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("bad", ["", "POINT (1 2", "POINT (1 x)", "POINT Z (1 2 3)"])
def test_a_bad_geometry_is_never_dropped(tmp_path, place, bad):
    rows = ["a,POINT (0 0)", "b,POINT (1 1)", "c,POINT (5 1)"]
    rows.insert(place, f"d,{bad}")
    for header in ("", "name,wkt\n"):
        assert "line" in refusal(written(tmp_path, "a.csv", header + "\n".join(rows) + "\n"))


def test_the_reported_tables():
    def read(name):
        return congruo.read(data.shared(f"reports/{name}"))

    expected = dict.fromkeys(["elevation.csv", "semicolon.txt"], SOLID)
    expected |= dict.fromkeys(["pandas.csv", "northing-first.csv"], FLAT)
    expected |= {"named.txt": [(z, x, y) for x, y, z in SOLID], "geometry-column.csv": FLAT[:2]}
    assert {name: points(read(name).name) for name in expected} == expected
    for name in ("ids-from-0.csv", "savetxt-ids.txt"):
        assert "may number the rows" in refusal(data.shared(f"reports/{name}"))
    assert congruo.compare(read("markers-a.fcsv"), read("markers-b.fcsv"), tolerance=1)
    assert congruo.compare(read("seam-a.stl"), read("seam-b.stl"), tolerance=0.001)
