"""Arguments that several commands share."""

import os
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from congruo.errors import invalid


def _checked_plot(path: str | None) -> str | None:
    """Refuses a bad path before the work, which may be long."""
    if path is not None and Path(path).suffix.lower() not in (".png", ".svg"):
        raise invalid(f"--plot writes PNG or SVG, so {path} must end in .png or .svg")
    if path is not None and not os.access(Path(path).parent, os.W_OK):
        raise invalid(f"--plot cannot write {path}: its folder is missing or read-only")
    return path


Files: TypeAlias = Annotated[list[str], typer.Argument(metavar="FILE…", show_default=False)]
Json: TypeAlias = Annotated[bool, typer.Option("--json", help="Print records, one on each line.")]
Plot: TypeAlias = Annotated[
    str | None,
    typer.Option(
        metavar="OUT", callback=_checked_plot, help="Draw the answer, in a .png or .svg file."
    ),
]
