"""PDB and mmCIF, through gemmi. Every atom counts: water, ligands and alternative locations too."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from congruo.errors import quote
from congruo.readers import text
from congruo.readers.extras import library
from congruo.readers.faults import Fault, as_damage
from congruo.readers.file import Opened
from congruo.readers.molecules import elements
from congruo.readers.parts import Item, StartOfPart

_ENDS_MODEL = re.compile(r"\s*(MODEL|ENDMDL|END)\b", re.IGNORECASE)
_NUMBER = re.compile(r" *-?[0-9]*\.[0-9]+ *")
_NO_CARTESIAN = "_atom_site.Cartn_x; a periodic cell's fractional coordinates are not read"
_POSITION = (30, 38, 46)


def read(file: Opened) -> Iterator[Item]:
    file.notes.append(elements.NOTE)
    file.is_rounded = True
    models = _cif_models(file) if file.format == "mmcif" else _pdb_models(file)
    first = list(itertools.islice(models, 2))
    by_chain = len(first) == 1 and _wants_chains(file, [chain.name for chain in first[0][1]])
    file.has_records = not by_chain
    for line, model in itertools.chain(first, models):
        if not by_chain:
            yield StartOfPart(line=line)
        for chain in model:
            # A chain's water and ligands are listed apart from it, under the same name.
            if by_chain:
                yield StartOfPart(chain.name, resumes=True, line=line)
            for atom in (atom for residue in chain for atom in residue):
                label = atom.element.name if atom.element.atomic_number else atom.name
                yield line, list(map(repr, atom.pos.tolist())), elements.label(label)
    if not first:
        lacks = _NO_CARTESIAN if file.format == "mmcif" else "ATOM or HETATM line"
        raise Fault(None, f"there are no atoms: it has no {lacks}")


def _wants_chains(file: Opened, names: list[str]) -> bool:
    """`#1` is the file's one model, unless a chain goes by that name."""
    is_model = file.hints.frame or (file.part == "1" and all(names) and "1" not in names)
    return file.hints.split and len(set(names)) > 1 and not is_model


def _pdb_models(file: Opened) -> Iterator[tuple[int, Any]]:
    """gemmi gets one model at a time: it stops at END, which some trajectories use for ENDMDL."""
    first, lines, is_open = 0, list[str](), False
    for number, line in text.lines(file):
        record = line.lstrip()[:4].upper()
        if record in ("ATOM", "HETA"):
            _check_columns(number, line)
            first = first or number
        if end := _ENDS_MODEL.match(line):
            yield from _model(first, lines)
            first, lines, is_open = 0, [], end[1].upper() == "MODEL"
        # gemmi refuses an ANISOU whose atom has been deleted.
        elif record != "ANIS":
            lines.append(line.encode("ascii", "replace").decode())
    if is_open:
        raise Fault(first or None, "the file is cut short: its last model has no ENDMDL")
    yield from _model(first, lines)


def _check_columns(number: int, line: str) -> None:
    """gemmi reads as much of a number as it understands, so `11,104` would pass for 11."""
    cells = [line[start : start + 8] for start in _POSITION]
    is_shifted = line[0].isspace() or line[29:30].strip() or line[54:55] not in ("", " ", "1")
    if is_shifted or len(line) < 54 or not all(map(_NUMBER.fullmatch, cells)):
        found = quote(text.legible(line[30:54]))
        raise Fault(
            number, f"an atom's x, y and z fill columns 31 to 54, and here they are {found}"
        )


def _model(first: int, lines: list[str]) -> list[tuple[int, Any]]:
    """gemmi decides which of the lines are atoms."""
    try:
        found = library("gemmi", "molecules").read_pdb_string("\n".join(lines) + "\n")
    except (RuntimeError, ValueError) as error:
        raise Fault(first, f"the model that starts here is damaged ({error})") from None
    return [(first, model) for model in found if model.count_atom_sites()]


def _cif_models(file: Opened) -> Iterator[tuple[int, Any]]:
    gemmi = library("gemmi", "molecules")
    with as_damage("mmCIF", RuntimeError, ValueError):
        blocks = gemmi.cif.read_string(text.whole(file))
        structures = list(map(gemmi.make_structure_from_block, blocks))
    return ((0, model) for each in structures for model in each if model.count_atom_sites())
