"""A row for each set."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from congruo.protocol.outcomes import ShapeClass
from congruo.readers.extras import library
from congruo.readers.formats import PointFile
from congruo.tolerance.arrays import as_float

_STARTS_A_FORMULA = ("=", "+", "-", "@")
_TYPES = {"set": "string", "class": "string", "representative": "string"}
_TYPES |= {"size": "int64", "mirrored": "bool"}


def columns(classes: Sequence[ShapeClass]) -> dict[str, list[Any]]:
    """The motion takes the representative onto the set: x' = m11 x + m12 y + tx, and so on."""
    dimension = max((len(each.motions[0].matrix) for each in classes), default=2)
    axes = list(enumerate("xyz"[:dimension], 1))
    names = ["set", "class", "size", "representative", "mirrored", "scale", "residual"]
    names += [f"m{i}{j}" for i, _ in axes for j, _ in axes] + [f"t{axis}" for _, axis in axes]
    rows = []
    for each in classes:
        residuals = each.residuals or [0.0] * len(each.sets)
        for name, motion, residual in zip(each.sets, each.motions, residuals, strict=True):
            row = [
                name,
                each.signature,
                len(each.sets),
                each.sets[0],
                motion.reflected,
                motion.scale or 1.0,
                residual,
            ]
            found: dict[str, Any] = dict(zip(names, row, strict=False))
            for (i, axis), line, shift in zip(
                axes, motion.matrix, motion.translation, strict=False
            ):
                found |= {f"m{i}{j}": as_float(entry) for j, entry in enumerate(line, 1)}
                found[f"t{axis}"] = as_float(shift)
            rows.append(found)
    return {name: [row.get(name) for row in rows] for name in names}


def as_arrow(name: str, values: list[Any]) -> Any:
    return library("pyarrow", "geo").array(values, _TYPES.get(name, "float64"))


def check(suffix: str, files: Sequence[PointFile]) -> None:
    """Any sets can go in a table."""


def write(path: Path, classes: Sequence[ShapeClass], files: Sequence[PointFile]) -> None:
    found = columns(classes)
    if path.suffix == ".parquet":
        table = library("pyarrow", "geo").table({k: as_arrow(k, v) for k, v in found.items()})
        library("pyarrow.parquet", "geo").write_table(table, path)
        return
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerow(found)
        rows = zip(*(map(_cell, column) for column in found.values()), strict=True)
        csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, bool):
        return str(value).lower()
    is_risky = isinstance(value, str) and (
        value.lstrip().startswith(_STARTS_A_FORMULA) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if is_risky else value
