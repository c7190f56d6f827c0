"""XYZ. A frame has a count, a comment and then its atoms, which bonds or properties may follow.

Without the count it is a cloud: a table whose first three columns are x, y and z.
"""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import TypeAlias

from congruo.errors import Argument, Code, Error, quote
from congruo.readers import text
from congruo.readers.faults import Fault, cut_short
from congruo.readers.file import Opened
from congruo.readers.molecules import atom_lines, elements
from congruo.readers.molecules.atom_lines import Columns
from congruo.readers.parts import Item, StartOfPart
from congruo.readers.rows import Numerals
from congruo.readers.table import delimited
from congruo.readers.table.cells import Notation

_Line: TypeAlias = tuple[int, str]

_COUNT = re.compile(r"\s*([0-9]{1,15})\s*")
_BOND = re.compile(r"\s*[0-9]+[\s-]+[0-9]+(\s+\S+)?\s*")
_CELL_VECTOR = re.compile(r"\s*(VEC[123]|Tv)\s", re.IGNORECASE)
_LATTICE = re.compile(r"""\blattice\s*=\s*["'{\[][^"'}]*[1-9]""", re.IGNORECASE)
_NOT_PERIODIC = re.compile(r"""\bpbc\s*=\s*["'{\[]?(\s*(f|false|0)\b,?){3}""", re.IGNORECASE)
_SAMPLE_ATOMS = 500


def read(file: Opened) -> Iterator[Item]:
    first = next((line for line in text.start(file).split("\n") if _has_content(line)), "")
    columns = file.hints.columns
    is_table = columns is not None and (
        file.hints.skip or not "".join(map(str, columns)).isdecimal()
    )
    if _COUNT.fullmatch(first) and not is_table:
        file.hints.refuse("molecules", ["by", "metres", "skip", "comment"])
        file.is_rounded = True
        return _Frames(file).points()
    return delimited.read(file)


def _has_content(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "#")


class _Frames:
    def __init__(self, file: Opened) -> None:
        self._file = file
        self._unread = text.lines(file)
        self._ahead: list[_Line] = []
        self._lines = iter(self._next_line, None)
        self._columns = Columns((0, 1, 2), (), 3)
        self._labels: set[str] = set()

    def points(self) -> Iterator[StartOfPart | Numerals]:
        frames = passed_over = since_atoms = 0
        for number, line in self._lines:
            if not _has_content(line):
                continue
            count = _COUNT.fullmatch(line)
            if count and (not frames or self._starts_frame(since_atoms)):
                frames, since_atoms = frames + 1, 0
                yield StartOfPart(line=number)
                yield from self._atoms(number, int(count[1]))
            elif _CELL_VECTOR.match(line):
                self._refuse_cell(number)
                passed_over += 1
            elif self._is_atom(line):
                raise Fault(number, "there are more atoms than the count at the top says")
            else:
                passed_over, since_atoms = passed_over + 1, since_atoms + 1
        if passed_over:
            lines = "line" if passed_over == 1 else "lines"
            self._file.notes.append(f"left out {passed_over:,} {lines} after the atoms")

    def _refuse_cell(self, line: int) -> None:
        if not self._file.hints.points_only:
            raise Fault(
                line,
                "this is a periodic cell, and two crystals are not compared by the atoms of one "
                "cell; to compare just those, pass ",
                Argument("points_only", True),
                code=Code.UNSUPPORTED,
            )

    def _next_line(self) -> _Line | None:
        return self._ahead.pop(0) if self._ahead else next(self._unread, None)

    def _starts_frame(self, lines_since_atoms: int) -> bool:
        """A lone number may also count the bonds that follow it, or be a property."""
        self._ahead += islice(self._unread, 2 - len(self._ahead))
        following = [line for _, line in self._ahead]
        if len(following) == 2 and self._is_atom(following[1]):
            return True
        return not (lines_since_atoms or (following and _BOND.fullmatch(following[0])))

    def _is_atom(self, line: str) -> bool:
        return self._columns.fit(line.split(), self._labels)

    def _atoms(self, number: int, count: int) -> Iterator[Numerals]:
        number, comment = next(self._lines, (number, ""))
        if _LATTICE.search(comment) and not _NOT_PERIODIC.search(comment):
            self._refuse_cell(number)
        atoms = islice(((n, line.split()) for n, line in self._lines if _has_content(line)), count)
        sample, found = list(islice(atoms, _SAMPLE_ATOMS)), 0
        first_atoms = [words for _, words in sample]
        if sample:
            self._columns = atom_lines.columns(number, comment, first_atoms, self._file.hints)
            self._file.notes += [n for n in self._columns.notes() if n not in self._file.notes]
        columns = self._columns
        cells = (cell for words in first_atoms for cell in columns.position(words) or ())
        notation = Notation(self._file.hints, cells)
        for number, words in chain(sample, atoms):
            found += 1
            if _CELL_VECTOR.match(" ".join(words)):
                self._refuse_cell(number)
                continue
            if (position := columns.position(words)) is None:
                raise Fault(number, f"{quote(' '.join(words))} does not have three coordinates")
            try:
                cells = (elements.label(words[column]) for column in columns.labels)
                label = text.label(*cells) if columns.labels else None
                xyz = [notation.numeral(cell, None) for cell in position]
            except Error as error:
                raise Fault.of(number, error) from None
            if label is not None:
                self._labels.add(label)
            yield number, xyz, label
        self._file.unit = notation.unit
        if found < count:
            raise cut_short(number, found, count, "atoms")
