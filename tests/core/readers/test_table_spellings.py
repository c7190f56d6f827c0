"""The same points, written in any mix of the ways that people write them, or else a refusal."""

from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

import congruo
from tests.support.files import points, written

HEADERS = [
    *("x y z", "X Y Z", "PosX PosY PosZ", "x_m y_m z_m", "cx cy cz", "X(mm) Y(mm) Z(mm)"),
    *(f"Easting Northing {z}" for z in ("Elevation_(m_AHD)", "RL", "Ortho_Height", "Qqq", "Z")),
    *(f"x y {z}" for z in ("height", "depth", "elev", "Z_(AHD)", "Tiefe")),
    *("X_(Easting) Y_(Northing) Z_(Elevation)", "lon lat alt", "Ost Nord Höhe"),
]
NAMELESS = [None, "a b c", "V1 V2 V3", "0 1 2"]
IDS = {
    "from 0": str,
    "from 1": lambda n: str(n + 1),
    "with gaps": lambda n: str(n * n + 2 * n),
    "as floats": lambda n: f"{n + 1:.18e}",
    "names": lambda n: f"P{n}",
    "numbered names": lambda n: f"Pin {n + 1}",
}
NUMBERS = [str, "{:+}".format, "{:.3f}".format, "{:.18e}".format, " {} ".format]

# No coordinate is whole: `1,5.5,2.5` cannot say whether its 1 is an x, and so has no right answer.
_coordinates = st.integers(-4000, 4000).map(lambda n: (2 * n + 1) / 8)


@st.composite
def tables(draw):
    dimension = draw(st.integers(2, 3))
    count = draw(st.integers(3, 6))
    column = st.lists(_coordinates, min_size=count, max_size=count, unique=True)
    rows = list(zip(*(draw(column) for _ in range(dimension)), strict=True))
    heading = draw(st.sampled_from(HEADERS) | st.sampled_from(NAMELESS))
    order = draw(st.permutations(range(dimension))) if heading in HEADERS else range(dimension)
    separator = draw(st.sampled_from([",", ", ", ";", "\t", " ", "   ", "|"]))
    spell = draw(st.sampled_from(NUMBERS))
    mark = "." if "," in separator else draw(st.sampled_from(".,"))
    opening, closing = draw(st.sampled_from([("", ""), ("", ""), ("(", ")"), ("[", "]")]))
    ending = draw(st.sampled_from(["", "", ";", ",", separator, " # checked"]))
    name = None if heading == "0 1 2" else draw(st.none() | st.sampled_from(list(IDS)))
    gap = draw(st.sampled_from([separator, separator, "\t", " ", ": ", ";"]))
    # Beside a rotation, a height is that of a placed part, and is rightly left out.
    may_turn = heading in HEADERS and heading.split()[2] not in ("height", "depth", "Tiefe")
    extra = may_turn and not closing and draw(st.booleans())

    lines = []
    for n, row in enumerate(rows):
        cells = [spell(row[axis]).replace(".", mark) for axis in order] + ["90"] * extra
        start = IDS[name](n).replace(".", mark) + gap if name else ""
        lines.append(f"{start}{opening}{separator.join(cells)}{closing}{ending}")
    if heading:
        names = [heading.split()[axis] for axis in order] + ["Rot"] * extra
        names = [each.replace("_(", " (").replace("m_A", "m A") for each in names]
        comment = draw(st.sampled_from(["", "", "# "])) if heading in HEADERS else ""
        lines.insert(0, comment + ("id" + gap if name else "") + separator.join(names))
    if draw(st.booleans()):
        lines.insert(0, "# exported today")
    line_end = draw(st.sampled_from(["\n", "\r\n"]))
    return line_end.join([*lines, ""]), [tuple(map(Fraction, row)) for row in rows]


def test_any_spelling_gives_the_same_points_or_a_refusal(tmp_path):
    read = []

    @settings(max_examples=300, deadline=None, derandomize=True)
    @given(tables())
    def check(table):
        content, expected = table
        try:
            found = points(written(tmp_path, "a.csv", content))
        except congruo.Error:
            read.append(False)
        else:
            assert found == expected
            read.append(True)

    check()
    assert sum(read) > len(read) / 2
