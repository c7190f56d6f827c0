"""Where the element and the position stand on the lines of an XYZ frame."""

import re
from collections.abc import Container, Sequence
from typing import NamedTuple

from congruo.errors import Argument, Error
from congruo.readers.faults import Fault
from congruo.readers.hints import Hints
from congruo.readers.molecules import elements
from congruo.readers.table import names
from congruo.readers.table.cells import is_number

_FIELD = re.compile(r"""(?i)([^\s:"'{]+):([SIRL]):([0-9]{1,3})""")
_PROPERTIES = re.compile(r"""(?i)\bproperties["']?\s*=\s*["'{]?\s*([^\s"':]+:[^\s"']*)""")
_WHOLE = re.compile(r"-?[0-9]+(\.0?)?")
_LARGEST_TYPE = 118
_LONGEST_NAME = 4


class Columns(NamedTuple):
    axes: Sequence[int]
    labels: Sequence[int]
    width: int
    header: Sequence[str] = ()

    def notes(self) -> list[str]:
        read = f"columns {', '.join(str(axis + 1) for axis in self.axes)}"
        others = [str(c + 1) for c in range(self.width) if c not in (*self.axes, *self.labels)]
        left_out = f"left out column{'s' * (len(others) > 1)} {', '.join(others)}"
        return [elements.NOTE if self.labels else read] + [left_out] * bool(others)

    def position(self, words: Sequence[str]) -> list[str] | None:
        """None if the line is too short. Mathematica, and so QM9, writes 1e-6 as `1*^-6`."""
        if len(words) <= max(*self.axes, *self.labels):
            return None
        return [words[axis].replace("*^", "e") for axis in self.axes]

    def fit(self, words: Sequence[str], labels: Container[str]) -> bool:
        """Whether these words could be one more atom, beside those that have these labels."""
        position = self.position(words)
        if position is None or not all(map(is_number, position)):
            return False
        if not self.labels:
            return True
        word = words[self.labels[0]]
        if word in labels or word.lower().rstrip("0123456789") in elements.SYMBOLS:
            return True
        if word[0].isalpha():
            return len(word) <= _LONGEST_NAME and len(words) == self.width
        # An atom's type, unless the line is a bond: four whole numbers in a file of decimals.
        return word.isdecimal() and not all(each.isdecimal() for each in words)


def columns(line: int, comment: str, atoms: Sequence[Sequence[str]], hints: Hints) -> Columns:
    """As the user numbers them, or the frame's comment lists them, or its first atoms show."""
    width = len(atoms[0])
    found = _shown(line, comment, atoms) if hints.columns is None else Columns((), (), width)
    try:
        axes = [names.column(each, (), width, "columns") for each in hints.columns or ()]
        labels = names.labels(hints.label, found.header, width)
    except Error as error:
        raise Fault.of(line + 1, error) from None
    return Columns(axes or found.axes, labels or found.labels, found.width)


def _shown(line: int, comment: str, atoms: Sequence[Sequence[str]]) -> Columns:
    width = len(atoms[0])
    if said := _PROPERTIES.search(comment):
        return _listed(line, said[1])
    if width < 4 or not _has_types(atoms):
        return Columns((0, 1, 2), (), width)
    if width > 4 and all(len(words) > 4 and is_number(words[4]) for words in atoms):
        # Some programs put a number, a charge or a flag before the position.
        is_whole = [all(_WHOLE.fullmatch(words[c]) for words in atoms) for c in range(5)]
        if is_whole[1] and not any(is_whole[2:]):
            raise Fault(
                line + 1,
                "column 2 may be x, or a number before it; pass ",
                Argument("columns", "2,3,4"),
                " or ",
                Argument("columns", "3,4,5"),
                ", each with ",
                Argument("label", 1),
            )
    return Columns((1, 2, 3), [0], width, ["element"])


def _has_types(atoms: Sequence[Sequence[str]]) -> bool:
    """Whether the first column names or numbers a kind of atom, and so is not x."""
    firsts = [words[0] for words in atoms]
    if not all(map(is_number, firsts)):
        return True
    if not all(word.isdecimal() and len(word) < 10 for word in firsts):
        return False
    has_decimals = any(not _WHOLE.fullmatch(word) for words in atoms for word in words[1:3])
    return has_decimals or max(map(int, firsts)) <= _LARGEST_TYPE


def _listed(line: int, properties: str) -> Columns:
    """Extended XYZ names its columns, as in `species:S:1:pos:R:3`."""
    starts, header = {}, list[str]()
    for name, kind, count in _FIELD.findall(properties):
        starts[name.lower(), kind.upper(), int(count)] = len(header)
        header += [name] * int(count)
    x = starts.get(("pos", "R", 3), starts.get(("positions", "R", 3)))
    if x is None:
        raise Fault(line, "the properties have no pos:R:3; choose with ", Argument("columns"))
    kinds = [("species", "S", 1), ("z", "I", 1), ("numbers", "I", 1), ("type", "I", 1)]
    labels = [starts[each] for each in kinds if each in starts][:1] or [0] * (x == 1)
    return Columns((x, x + 1, x + 2), labels, len(header), header)
