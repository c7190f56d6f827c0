"""The kernel's readers of text take nothing that Python would read otherwise, or refuse."""

import csv
import subprocess
import sys
from array import array
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from congruo import native
from congruo.algebra.field import base_field
from congruo.points import batch
from congruo.points.numbers import parse
from congruo.readers import events_file
from tests.support.data import ROOT
from tests.support.engines import on_both, outcome
from tests.support.events import Record, any_values, event

pytestmark = pytest.mark.skipif(not native.BUILT, reason="the kernel needs cargo")


def test_the_stub_describes_the_kernel():
    command = [sys.executable, "-m", "mypy.stubtest", "--mypy-config-file", "pyproject.toml"]
    done = subprocess.run([*command, "congruo._kernel"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def events_in(text):
    found = []
    for name, points, clears in events_file.parse(text, "own"):
        found += [(name, "clear")] * clears + [(name, entry) for entry in batch.entries(points)]
    return found


_lines = any_values.filter(bool).map(lambda value: value.replace(b"\n", b"")) | st.sampled_from(
    [b"", b" \r", b'{"set":"a","point":[1,2]}', b'{"set":"b","point":[1,2]}', b'{"points":[]}']
)


@given(st.lists(_lines, max_size=5))
def test_lines_of_events_are_read_alike(lines):
    on_both(lambda: outcome(events_in, b"\n".join(lines)))


_GOOD = ["1.50", "2.83e+03", "1E-014", "-0.0", "22/7", "+1", " 7 ", '"8"', "0.30000000000000004"]
_ODD = ["", "+-1", "1e", "1 2", '"1', '1"', '"1"2', "é", "\u00a0a", '"a,b"', "1/0", "0x1", "1_0"]


@given(
    st.lists(st.lists(st.sampled_from(_GOOD * 6 + _ODD), min_size=3, max_size=3), max_size=3),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from([([2, 0], None), ([2, 0], 1), ([0, 1, 2], None)]),
)
def test_rows_are_read_as_csv_and_parse_read_them_or_not_at_all(rows, separator, layout):
    columns, label = layout
    lines = [separator.join(row) for row in rows]
    block = native.kernel.parse_rows("\n \n".join(lines), separator, 3, columns, label)
    if block is None:
        assert any(cell in _ODD for row in rows for cell in row)
        return
    lines = [line.strip(" ") for line in lines if line.strip()]
    read = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    cells = [[cell.strip() for cell in row] for row in read]
    assert {len(row) for row in cells} <= {3}
    expected = [(tuple(parse(row[k]) for k in columns), 1, label and row[1]) for row in cells]
    assert block.entries() == expected
    floats = [float(number) for point, _, _ in expected for number in point]
    assert list(array("d", block.floats())) == pytest.approx(floats, rel=1e-15)


@pytest.mark.parametrize("size", [3, 70])
def test_no_damaged_row_makes_the_kernel_panic(size):
    def folded(stored, offset):
        table = native.kernel.PieceTable(base_field().kernel, lambda _partition, _key: stored)
        value = event("insert", points=[[k, "0.5"] for k in range(size)], label="C")
        *_, is_left = table.fold([Record(b"a", value, offset)], 0, 1000)
        return is_left, table.drain(0)[0][2]

    _, good = folded(None, 0)
    for place, byte in product(range(len(good)), [0, 0x7F, 0x80, 0xFF]):
        damaged = good[:place] + bytes([byte]) + good[place + 1 :]
        is_left, after = folded(damaged, 1)
        assert (after == damaged) == is_left
        assert folded(good[:place], 1) == (True, good[:place])


def test_a_panic_is_an_ordinary_exception():
    """In a process of its own, since other libraries bring their own `PanicException`."""
    program = """
import congruo._kernel
print([base.__name__ for base in (BaseException, Exception)
       for each in base.__subclasses__() if each.__name__ == "PanicException"])
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "['Exception']\n"
