"""What ordinary producers write stays in the kernel, and gives the twin's bytes."""

import json
import random
from fractions import Fraction

import pytest

from congruo import native
from congruo.algebra.field import base_field
from congruo.points.numbers import parse
from congruo.sketch.piece_table import PieceTable
from tests.fuzz import agreement
from tests.support.engines import on_both
from tests.support.events import Record
from tests.support.spellings import SPELLINGS

pytestmark = pytest.mark.skipif(not native.BUILT, reason="the kernel needs cargo")


def fold(*commits):
    """The row after these lists of values, and how many of them the twin folded."""
    rows, offset, twin_events = {}, 0, 0
    for values in commits:
        table = PieceTable(base_field(), lambda _, key: rows.get(key))
        records = [Record(b"a", value, offset + index) for index, value in enumerate(values)]
        assert not list(table.fold(records))
        changes, offset = table.drain(), offset + len(values)
        rows.update({key: row for _, key, row in changes.rows})
        twin_events += changes.twin_events
    return rows[b"a"], twin_events


def insert(*coordinates, label=""):
    return f'{{"op":"insert","point":[{",".join(coordinates)}]{label}}}'.encode()


def stays_in_the_kernel(value):
    return agreement.check(value) and fold([value], [value])[1] == 0


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("name", SPELLINGS)
def test_the_kernel_folds_and_stores_every_ordinary_spelling(name, dimension):
    rng, spelling = random.Random(0), SPELLINGS[name]
    values = [spelling.event(rng, dimension, points) for points in [1] * 90 + [200]]
    # The first commit leaves kept points, and the second outgrows them.
    commits = values[:40], values[40:]
    on_both(lambda: (fold(commits[0])[0], fold(*commits)[0]))
    assert fold(*commits)[1] == 0
    assert stays_in_the_kernel(values[-1])


def test_the_kernel_takes_every_exponent():
    for exponent in range(-400, 401):
        mantissa = (1, 2**127 - 1, 5**54, 2**126, 12345678901234567)[exponent % 5]
        assert stays_in_the_kernel(insert(f"{mantissa}e{exponent}", f"-7e{exponent}")), exponent


@pytest.mark.parametrize(
    "equal",
    [
        ["1e50", "10e49", "0.001E+53", str(10**50), f"{10**50}.000"],
        ["1e38", str(10**38), "100e36"],
        ["0", "-0.0", "0e400", "0e-400", '"0/7"', f'"0/{10**50}"', "0." + "0" * 60],
        ["2.5e-60", "25e-61", f'"1/{4 * 10**59}"', "0." + "0" * 59 + "25"],
        ["0.5", '".5"', '"+0.50"', '"00.5"', '"5.e-1"', r'"1\/2"', r'"0.05e\u002B1"'],
        [f'"{10**30}/{3 * 10**30}"', '"1/3"'],
    ],
)
def test_spellings_of_one_number_are_one_kept_point(equal):
    row, twin_events = fold(*([insert(each, "1")] for each in equal))
    assert (row, twin_events) == (fold([insert(equal[0], "1")] * len(equal))[0], 0)


@pytest.mark.parametrize("text", [str(2**127), f"-{2**127}", "0." + "3" * 40, f'"1/{3**41}"'])
def test_longer_numbers_are_counted_as_left_to_the_twin(text):
    assert agreement.check(insert(text, "1"))
    assert fold([insert("1", "2"), insert(text, "1")])[1] == 1


@pytest.mark.parametrize(
    ("label", "is_valid"),
    [
        (r"\ud834\udd1e \uD834\uDD1E \u0000 \b\f\n\r\t\"\\\/", True),
        (r"\u00b5" * 512, True),
        (r"\u00b5" * 512 + "F", False),
        *((bad, False) for bad in (r"\ud834", r"\udd1e\ud834", r"\ud834\u0041", r"\ud834\n")),
        *((bad, False) for bad in (r"\u00b", r"\u+0b5", r"\x41", r"\U00b5", "\\", "\\n\n")),
    ],
)
def test_escapes_are_read_as_the_twin_reads_them(label, is_valid):
    value = insert("1", "2", label=f',"label":"{label}"')
    assert stays_in_the_kernel(value) == is_valid


def test_more_labels_than_the_kernel_remembers_are_hashed_rightly():
    values = [insert("1", "2", label=f',"label":{json.dumps(f"µ{k % 4100}")}') for k in range(4200)]
    on_both(lambda: fold(values)[0])


def test_long_python_numbers_go_to_the_kernel_and_come_back_the_same():
    texts = ["5e-324", "-1.7976931348623157e308", "9" * 38, "-0." + "9" * 38, f"{10**37}/7"]
    entries = [((parse(text), Fraction(1, 3)), 1, None) for text in texts]
    block, left = native.kernel.pack(entries, 2)
    assert (block.entries(), left) == (entries, [])
    assert list(memoryview(block.floats()).cast("d"))[::2] == pytest.approx(
        [float(parse(text)) for text in texts], rel=1e-15, abs=0
    )
