"""The first record of each class, as it was written."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from congruo.errors import invalid
from congruo.protocol.outcomes import ShapeClass
from congruo.readers import text
from congruo.readers.formats import PointFile

_OF_AN_ATOM = ("ATOM", "HETA", "ANIS", "TER")
_ENDS_MODEL = re.compile(r"\s*(MODEL|ENDMDL|END)\b", re.IGNORECASE)


def check(suffix: str, files: Sequence[PointFile]) -> None:
    for each in files:
        if each.detected() != suffix[1:]:
            raise invalid(
                f"--out copies records as they were written, and {each.name} is not "
                f"{suffix[1:].upper()}; write a .csv or .parquet instead"
            )


def write(path: Path, classes: Sequence[ShapeClass], files: Sequence[PointFile]) -> None:
    ranks = {name: rank for rank, each in enumerate(classes) for name in each.sets}
    firsts: dict[int, list[str]] = {}
    for file in files:
        for name, record in _records(file):
            if name in ranks:
                firsts.setdefault(ranks[name], record)
    records = [firsts[rank] for rank in sorted(firsts)]
    if path.suffix == ".sdf":
        records = [each + ["$$$$"] * ("$$$$" not in map(str.rstrip, each)) for each in records]
    elif path.suffix == ".pdb":
        if len(files) > 1 or not files[0].has_one_space:
            records = [[f"MODEL {n:8}", *each, "ENDMDL"] for n, each in enumerate(records, 1)]
        records.append(["END"])
    lines = (f"{line}\n" for record in records for line in record)
    path.write_text("".join(lines), "utf-8", "surrogateescape")


def _records(source: PointFile) -> Iterator[tuple[str | None, list[str]]]:
    if not source.parts:
        raise invalid(f"{source.name} holds no molecule; write a .csv or .parquet instead")
    with source.opened() as file:
        numbered = dict(text.lines(file))
    lines = [numbered.get(number, "") for number in range(max(numbered) + 1)]
    while not lines[-1].strip():
        lines.pop()
    ends = [*(part.line for part in source.parts[1:]), len(lines)]
    for part, end in zip(source.parts, ends, strict=True):
        if source.format != "pdb":
            yield part.set, lines[part.line : end]
            continue
        model = takewhile(
            lambda line: not _ENDS_MODEL.match(line),
            lines[part.line : end if end > part.line else None],
        )
        atoms = [line for line in model if line[:4].strip().upper() in _OF_AN_ATOM]
        if source.has_one_space:
            atoms = [
                x for x in atoms if x[:3] != "TER" and x[20:22].strip() == (part.own_name or "")
            ]
            atoms.append("TER")
        yield part.set, atoms
