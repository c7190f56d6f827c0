"""SDF and MOL, through RDKit. Every atom is kept as it is written, hydrogens included."""

import re
from collections.abc import Iterator

from congruo.errors import Code, quote
from congruo.readers import text
from congruo.readers.extras import library
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.molecules import elements
from congruo.readers.parts import Item, StartOfPart

_HEADER_LINES = 3
_COUNTS = re.compile(r"[ 0-9]{6}.*V[23]000\s*", re.IGNORECASE)
_NUMBER = re.compile(r" *[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)? *")


def read(file: Opened) -> Iterator[Item]:
    file.notes.append(elements.NOTE)
    file.is_rounded = True
    first, lines = 1, list[str]()
    for number, line in text.lines(file):
        if line.rstrip() == "$$$$":
            yield from _molecule(file, first, lines)
            first, lines = number + 1, []
        else:
            lines.append(text.legible(line))
    if any(map(str.strip, lines)):
        yield from _molecule(file, first, lines)


def _molecule(file: Opened, first: int, lines: list[str]) -> Iterator[Item]:
    tables = [index for index, line in enumerate(lines) if _COUNTS.fullmatch(line)]
    ends = [index for index, line in enumerate(lines) if line.startswith("M  END")]
    if len(ends) > 1 and len(tables) != 1:
        raise Fault(first + ends[0] + 1, "another molecule follows, with no $$$$ line before it")
    if not ends:
        raise Fault(first, "the record is cut short or damaged: it has no line 'M  END'")
    # An editor may add or drop blank lines around the header, whose first line is often blank.
    start = tables[0] if tables else _HEADER_LINES
    title = lines[start - _HEADER_LINES] if start >= _HEADER_LINES else None
    table = lines[start : ends[0] + 1]
    numerals = _checked_numerals(first + start, table)
    file.digits.see(numerals if file.keeps_details else ())
    chem, base = library("rdkit.Chem", "molecules"), library("rdkit.rdBase", "molecules")
    with base.BlockLogs():
        block = "\n" * _HEADER_LINES + "\n".join(table) + "\n"
        molecule = chem.MolFromMolBlock(block, sanitize=False, removeHs=False)
    if molecule is None:
        raise Fault(first + start, "the counts, atoms or bonds that start here are not valid MOL")
    yield StartOfPart(title, line=first)
    if molecule.GetNumAtoms():
        positions = molecule.GetConformer().GetPositions().tolist()
        if len(positions) > 1 and not any(map(any, positions)):
            raise Fault(first, "every atom is at 0, 0, 0: it has no shape", code=Code.UNSUPPORTED)
        for index, position in enumerate(positions):
            label = elements.label(molecule.GetAtomWithIdx(index).GetSymbol())
            yield first, list(map(repr, position)), label


def _checked_numerals(first: int, table: list[str]) -> list[str]:
    """RDKit reads as much of a number as it understands, so `-1,9427` would pass for -1."""
    if not table:
        return []
    if "V3000" in table[0].upper():
        block = re.search(r"BEGIN ATOM(.*?)\n.{7}END ATOM", "\n".join(table), re.DOTALL)
        joined = block[1].replace("-\nM  V30 ", "") if block else ""
        atoms = [(first, line.split()[4:7]) for line in joined.split("\n") if '"' not in line]
        atoms = [(line, cells) for line, cells in atoms if cells and "[" not in cells[0]]
    else:
        count = int(table[0][:3]) if table[0][:3].strip().isdecimal() else 0
        numbered = enumerate(table[1 : count + 1], first + 1)
        atoms = [(number, [line[:10], line[10:20], line[20:30]]) for number, line in numbered]
    for number, cells in atoms:
        for cell in cells:
            if not _NUMBER.fullmatch(cell):
                raise Fault(number, f"{quote(cell)} stands where an atom has a coordinate")
    return [cell for _, cells in atoms for cell in cells]
