import gzip
import random
from fractions import Fraction

import openpyxl
import pytest

import congruo
from congruo.readers import text
from congruo.readers.table import delimited
from tests.support.files import exact, labelled, points, refusal, written

POINTS = exact("1.5 -2; 3000 0.25; -7 12")
CLEAN = "x,y\n1.5,-2\n3000,0.25\n-7,12\n"
ROWS = CLEAN.removeprefix("x,y\n")
NAMED = "a,1.5,-2,90\nb,3000,0.25,0\nc,-7,12,45\n"

SAVED = {
    "clean": CLEAN,
    "no header": ROWS,
    "no last line end": CLEAN.strip(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "byte-order mark on a number": ROWS.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": ("Größe,X (µm),Y (µm),Winkel\n" + NAMED.replace("a", "é")).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "DOS end of file": CLEAN + "\x1a",
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "decimal commas": "x;y\n1,5;-2\n3000;0,25\n-7;12\n",
    "decimal commas and spaces": "1,5 -2\n3000 0,25\n-7 12\n",
    "decimal commas in quotes": '"1,5","-2"\n"3000","0,25"\n"-7","12"\n',
    "points between thousands": "x;y\n1,5;-2\n3.000,0;0,25\n-7;12\n",
    "commas between thousands": 'x,y\n1.5,-2\n"3,000.00",0.25\n-7,12\n',
    "spaces between thousands": "x;y\n1,5;-2\n3\u202f000;0,25\n-7;12\n",
    "Excel's sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "quotes": '"x", "y" ,"note"\n"1.5","-2","a, ""b"""\n3000,0.25,"two\n\n# 1,2,lines"\n-7,12,\n',
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "leading separators": ",x,y\n,1.5,-2\n,3000,0.25\n,-7,12\n",
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n,\n \n"),
    "comments": "# x and y, by hand\n1.5,-2 # a, b\n// 8,9\n3000,0.25\n% 1,1\n-7,12\n# end",
    "titles": "Survey of 3 May 2024\nScale 1 : 500\n=====\n\n" + CLEAN,
    "title and no header": "Exported on 2024-05-03\n" + ROWS,
    "title with numbers in cells": "Date,2024,5\nRef,PosX,PosY,Rot\n" + NAMED,
    "header in a comment": "# made today\n# Ref PosX PosY Rot\n" + NAMED.replace(",", "  "),
    "header in a comment, parted otherwise": "# name x y angle\n" + NAMED,
    "header in a comment, after Ref": "# Ref X Y Rot\n" + NAMED.replace(",", " "),
    "header again": CLEAN.replace("-7", "x,y\n-7"),
    "row of units": "x,y\n(mm),(mm)\n" + ROWS,
    "aligned, with spaces in names": "Part Mid X Mid Y Rot\n" + NAMED.replace(",", " "),
    "aligned, with spaces in cells": "Part name  X  Y  Rot\n"
    + NAMED.replace(",", "  ").replace("b", "10 k"),
    "aligned, with a remark at the end": "X Y Note\n1.5 -2 a\n3000 0.25 top left pin\n-7 12\n",
    "y before x": "Northing,Easting\n-2,1.5\n0.25,3000\n12,-7\n",
    "index without a name": ",a,b\n0,1.5,-2\n1,3000,0.25\n2,-7,12\n",
    "index without a name, last": "Y,X,\n-2,1.5,1\n0.25,3000,2\n12,-7,3\n",
    "pandas' own header": ",0,1\n0,1.5,-2\n1,3000,0.25\n2,-7,12\n",
    "names and no header": "a,1.5,-2\nb,3000,0.25\nc,-7,12\n",
    "sizes beside places": "Size X,X,Y,Size Y\n1,1.5,-2,1\n1,3000,0.25,1\n1,-7,12,1\n",
    "units": "1.5mm,-2mm\n3000 mm,0.25MM\n-7mm,12mm\n",
    "units after spaces": "1.5 mm -2 mm\n3000 mm 0.25 mm\n-7 mm 12 mm\n",
    "exponents and signs": "+15E-1,−2.\n3.0D+03,.25\n-007,１２\n",
    "ratios": "3/2,-2\n3000,1/4\n-7,12\n",
}


@pytest.mark.parametrize("how", SAVED)
def test_a_table_as_people_save_it(tmp_path, engine, how):
    assert points(written(tmp_path, "a.CSV", SAVED[how])) == POINTS


@pytest.mark.parametrize(
    "header",
    [
        *("X,Y", "PosX,PosY", "POSX,POSY", "Mid X,Mid Y", "Center-X(mm),Center-Y(mm)", "lon,lat"),
        *("Easting,Northing", "x_coord,y_coord", "X [µm],Y [µm]", "xpos,ypos", "E,N"),
    ],
)
def test_headers_name_the_coordinates(tmp_path, header):
    assert points(written(tmp_path, "a.csv", f"name,{header},angle\n{NAMED}")) == POINTS


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("0,0,0\n5,0,1\n0,2,3\n", "0 0 0; 5 0 1; 0 2 3"),
        ("1,5\n2,6\n3,9\n", "1 5; 2 6; 3 9"),
        ("1,0,0,0\n2,5,0,1\n3,0,2,3\n", "0 0 0; 5 0 1; 0 2 3"),
        ("base;1.5;2.5;3.5;\n101;4.5;5.5;6.5;\n", "1.5 2.5 3.5; 4.5 5.5 6.5"),
        ("id,Northing,Easting,Elevation\n7,1,2,3\n", "2 1 3"),
        ("x,y,height\n1,2,3\n", "1 2"),
        ("x;y\n1,234;0,5\n", "1.234 0.5"),
        ('x,y\n"1,234","1,000,000"\n', "1234 1000000"),
        ("0.1234567890123456789012345678901,1e-40\n", "0.1234567890123456789012345678901 1e-40"),
    ],
)
def test_what_the_file_itself_settles(tmp_path, content, expected):
    assert points(written(tmp_path, "a.csv", content)) == exact(expected)


@pytest.mark.parametrize(
    ("content", "line", "flag", "hints", "expected"),
    [
        ("1,5,7\n2,6,0\n3,9,1\n", 1, "--columns 2,3", {"columns": [2, 3]}, "5 7; 6 0; 9 1"),
        ("7,1.5,2.5\n9,0.5,0.1\n", 1, "--columns 2,3", {"columns": [2, 3]}, "1.5 2.5; .5 .1"),
        ("1,2,3,4,5\n", 1, "--columns 1,2", {"columns": "1,2"}, "1 2"),
        ("mass,age,cost\n1,2,3\n", 1, "--columns mass,age", {"columns": "AGE,cost"}, "2 3"),
        (
            "t\nMid X,Mid Y,Pad X,Pad Y\n1,2,3,4\n",
            2,
            "'Pad X,Pad Y'",
            {"columns": "padx,pady"},
            "3 4",
        ),
        ("x,y,x,y\n1,2,3,4\n", 1, "--columns 3,4", {"columns": [3, 4]}, "3 4"),
        ("# Ref X Y Rot, seen from above\nC1 1 2 90\n", 1, "--columns", {"columns": [2, 3]}, "1 2"),
        ("x;y\n5;6\n1,234;2\n", 3, "--decimal ,", {"decimal": ","}, "5 6; 1.234 2"),
        ('x,y\n5.5,6\n"1,234",2\n', 3, "--decimal .", {"decimal": "."}, "5.5 6; 1234 2"),
        ("x;y\n5,5;6\n1.234;2\n", 3, "--decimal ,", {"decimal": ","}, "5.5 6; 1234 2"),
        ("1mm,2mm\n100mil,0\n", 2, "--unit mm", {"unit": "mm"}, "1 2; 2.54 0"),
        ("1mm,2mm\n3,4\n", 2, "--unit ignore", {"unit": "ignore"}, "1 2; 3 4"),
        ("X (mm),Y (in)\n1,2\n", 2, "--unit mm", {"unit": "mm"}, "1 50.8"),
        ("n,x,y\n#7,1,2\nb,3,4\n", 2, "--comment none", {"comment": "none"}, "1 2; 3 4"),
        ("n,x,y\n#7,1,2\nb,3,4\n", 2, "--comment '#'", {"comment": "#"}, "3 4"),
        ("n,x,y\na,1,2\nTotal,1,2\n", 3, "--skip 3", {"skip": "3"}, "1 2"),
        ("2\n1,2\n3,4\n", 1, "--skip 1", {"skip": "1"}, "1 2; 3 4"),
    ],
)
def test_what_only_a_flag_settles(tmp_path, content, line, flag, hints, expected):
    path = written(tmp_path, "a.csv", content)
    message = refusal(path)
    assert message.startswith(f"a.csv, line {line}: ")
    assert flag in message
    assert points(path, **hints) == exact(expected)


@pytest.mark.parametrize("header", ["", "x,y,z\n"])
@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize(
    "bad",
    [
        *("4,,6", ",5,6", "4,5,", "4,5", "4", "4,5,6,7", "4,oops,6", "4,5,oops", "NaN,NaN,NaN"),
        *("#N/A,#N/A,#N/A", "4O,5O,6O", "4,5,1e999", '4,5,"6', "4,5,6kg", "4,5,\0"),
    ],
)
def test_a_bad_row_is_never_dropped(tmp_path, header, place, bad):
    rows = ["0,0,0", "9,1,5", "0,7,2"]
    rows.insert(place, bad)
    message = refusal(written(tmp_path, "a.csv", header + "\n".join(rows) + "\n"))
    assert message.startswith(f"a.csv, line {place + 1 + bool(header)}: ")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "a.csv: the file is empty"),
        ("\ufeff\n \n", "a.csv: the file is empty"),
        ("x,y\n", "line 1: the file has no rows of numbers"),
        ("x,y,side\n1,2,top\n3,4.", "line 3: the last row has 2 of its 3 cells"),
        ("x;y\n1,5;2\n2.5;3\n", "line 3: '2.5' does not have the decimal mark"),
        ("Ref Val X Y Side\nC1 a 1 2 top\nC2 a 10 3 4 top\n", "line 3: the row"),
        ("Ref Val X Y Rot\nC1 a 1 2 90\nC2 3 4 90\n", "line 3: the row"),
        (random.Random(1).randbytes(500), "binary data"),
        (CLEAN.encode("utf-16")[:-1], "is not whole utf-16"),
        (gzip.compress(CLEAN.encode())[:-9], "the gzip file is cut short"),
        (gzip.compress(CLEAN.encode())[:-8] + bytes(8), "the gzip file is damaged"),
    ],
    ids=range(11),
)
def test_a_broken_file_gets_its_cause(tmp_path, content, words):
    assert words in refusal(written(tmp_path, "a.csv", content))


def test_a_label_in_a_code_page(tmp_path):
    path = written(tmp_path, "a.csv", "v,x,y\n10µF,1,2\n".encode("cp1252"))
    assert labelled(path, label="v") == [((1, 2), "10µF")]
    path = written(tmp_path, "a.csv", "v,x,y\nЖ,1,2\n".encode("cp1251"))
    assert labelled(path, label=1, encoding="cp1251") == [((1, 2), "Ж")]


@pytest.fixture
def small_slabs(monkeypatch):
    monkeypatch.setattr(text, "SLAB_CHARACTERS", 200)
    monkeypatch.setattr(delimited, "SAMPLE_ROWS", 5)


@pytest.mark.parametrize(
    ("row", "odd", "value"),
    [
        ("p{0},{0}.5,-{0}", "# 1,2,3", None),
        ("p{0},{0}.5,-{0},", '"q\n\n\nr",1e-50,2,', "1e-50 2"),
        ("p{0};{0},5;-{0}", "q;1.000,5;2", "1000.5 2"),
        ('"p {0}"  {0}.5  -{0}', "q 1 2 # r", "1 2"),
        ("p{0}\t{0}.5mm\t-{0}mm", "q\t0\t0", "0 0"),
    ],
)
def test_long_files_read_as_short_ones_do(tmp_path, engine, small_slabs, row, odd, value):
    for place in range(60, 80):
        rows = [row.format(index) for index in range(100)]
        expected = [(index + Fraction(1, 2), -index) for index in range(100)]
        rows.insert(place, odd)
        expected[place:place] = exact(value) if value else []
        assert points(written(tmp_path, "a.csv", "\n".join(rows) + "\n")) == expected


@pytest.mark.parametrize(
    ("row", "bad"),
    [
        ("p,{0},5", "p,1,"),
        ("p,{0},5", "Total,1,2"),
        ("p,{0},5,", "p,1,2,3"),
        ("p;{0};5", "p;1,234;2"),
        ("p;{0},5;5", "p;1.234;2"),
        ("p;{0}.5;5", "p;1,5;2"),
        ("p,{0}mm,5mm", "p,1,2"),
        ("p,{0},5", "p,1mm,2mm"),
    ],
)
def test_a_fault_far_down_has_its_line(tmp_path, engine, small_slabs, row, bad):
    rows = [row.format(index) for index in range(200)]
    rows[150] = bad
    assert refusal(written(tmp_path, "a.csv", "\n".join(rows))).startswith("a.csv, line 151: ")


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def test_a_workbook(tmp_path):
    rows = [["Survey"], [], [None, "X", "Y"], [None, 0.1, 1.234], [], [None, " 1,5 ", 1e-7]]
    path = workbook(tmp_path, notes=[["read me"]], pins=rows)
    assert points(path) == exact("0.1 1.234; 1.5 1e-7")
    cut = written(tmp_path, "cut.xlsx", path.read_bytes()[:2000])
    assert "cut short" in refusal(cut)


def test_two_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path, top=[[1, 2]], bottom=[[3, 4]])
    assert "--sheet" in refusal(path)
    assert points(path, sheet="Bottom") == points(path, sheet=2) == [(3, 4)]


@pytest.mark.parametrize("bad", [["=A2", "=B2"], [3, None], [True, 4], ["#N/A", "#N/A"]])
def test_a_bad_row_of_a_workbook_is_never_dropped(tmp_path, bad):
    path = workbook(tmp_path, pins=[["x", "y"], [1, 2], bad, [5, 6]])
    assert refusal(path).startswith("a.xlsx, row 3: ")


@pytest.mark.parametrize(
    "hints",
    [
        {"columns": "x"},
        {"decimal": ";"},
        {"unit": "kg"},
        {"skip": "a"},
        {"format": "doc"},
        {"encoding": "hex"},
    ],
)
def test_a_bad_hint_names_its_flag(hints):
    with pytest.raises(congruo.Error, match=next(iter(hints))):
        congruo.read("a.csv", **hints)
