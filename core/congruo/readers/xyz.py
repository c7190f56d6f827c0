"""XYZ. A molecule has a count, a comment and then its atoms, whose elements become labels.

Without the count it is a cloud: a table whose first three columns are x, y and z.
"""

import re
from collections.abc import Iterator

from congruo.errors import Argument, Error, quote
from congruo.points.batch import Batch
from congruo.readers import rows, text
from congruo.readers.faults import Fault, cut_short
from congruo.readers.file import Opened
from congruo.readers.rows import Numerals
from congruo.readers.table import delimited
from congruo.readers.table.cells import Notation, is_number

_ELEMENTS = """
H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr
Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb
Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf
Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og
"""
_SYMBOLS = {
    spelling: symbol
    for number, symbol in enumerate(_ELEMENTS.split(), 1)
    for spelling in (str(number), symbol.lower())
}
_COUNT = re.compile(r"\s*([0-9]{1,15})\s*")


def read(file: Opened) -> Iterator[Batch]:
    start = text.preview(file.stream.read(8192), file.hints.encoding)
    file.stream.seek(0)
    first = next((line for line in start.split("\n") if _has_content(line)), "")
    if file.hints.columns is None and _COUNT.fullmatch(first):
        return rows.batches(_frames(file))
    return delimited.read(file)


def _has_content(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "#")


def _frames(file: Opened) -> Iterator[Numerals]:
    lines = (each for slab in text.slabs(file) for each in slab.lines())
    frames, wanted = 0, file.hints.frame
    for number, line in lines:
        if not _has_content(line):
            continue
        if not (count := _COUNT.fullmatch(line)):
            raise Fault(number, "there are more atoms than the count at the top says")
        frames += 1
        if frames == 2 and wanted is None:
            raise Fault(number, "a second frame starts here; choose one with ", Argument("frame"))
        for atom in _atoms(file, lines, number, int(count[1])):
            if frames == (wanted or 1):
                yield atom
    if frames < (wanted or 1):
        raise Fault(
            None, f"there is no frame {wanted} for ", Argument("frame"), f"; the last is {frames}"
        )
    file.notes[:] = [*file.notes[:1], *[f"frame {wanted} of {frames}"] * (frames > 1)]


def _atoms(
    file: Opened, lines: Iterator[tuple[int, str]], number: int, count: int
) -> Iterator[Numerals]:
    number, comment = next(lines, (number, ""))
    said = re.search(r'(?i)\bproperties="?(\S*)', comment)
    if said and not re.match(r"(?i)\w+:[SI]:1:pos:R:3", said[1]):
        raise Fault(
            number,
            "the element and position are not first; pass ",
            Argument("skip", "1-2"),
            " and ",
            Argument("columns"),
        )
    notation, has_elements = Notation(file.hints, ()), None
    atoms = ((n, line.split()) for n, line in lines if _has_content(line))
    for found in range(count):
        number, words = next(atoms, (number, []))
        if not words:
            raise cut_short(number, found, count, "atoms")
        if has_elements is None:
            has_elements = len(words) > 3 and (words[0] in _SYMBOLS or not is_number(words[0]))
            file.notes.append("labelled by element" if has_elements else "columns 1, 2, 3")
        if len(words) < 3 + has_elements:
            raise Fault(number, f"{quote(' '.join(words))} does not have three coordinates")
        try:
            label = _SYMBOLS.get(words[0].lower()) or text.label(words[0]) if has_elements else None
            yield number, [notation.numeral(w, None) for w in words[has_elements:][:3]], label
        except Error as error:
            raise Fault(number, *error.parts, code=error.code) from None
