"""Arguments that several commands share."""

import os
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from congruo.errors import invalid

Files: TypeAlias = Annotated[list[str], typer.Argument(metavar="FILE…", show_default=False)]
Json: TypeAlias = Annotated[bool, typer.Option("--json", help="Print records, one on each line.")]
Reflect: TypeAlias = Annotated[bool, typer.Option("--reflect", help="A mirror image counts too.")]
Scale: TypeAlias = Annotated[bool, typer.Option("--scale", help="Another size counts too.")]
AlgorithmName: TypeAlias = Annotated[str, typer.Option(metavar="NAME", help="The method.")]
Delta: TypeAlias = Annotated[
    float, typer.Option(help="The chance of failure allowed to the paper's algorithms.")
]
Tolerance: TypeAlias = Annotated[
    str | None, typer.Option(metavar="T", help="Let matched points lie up to T apart.")
]
FileTolerance: TypeAlias = Annotated[
    str | None,
    typer.Option(
        metavar="T", help="Let matched points lie up to T apart; auto is the files' own precision."
    ),
]
Plot: TypeAlias = Annotated[
    str | None, typer.Option(metavar="OUT", help="Draw the answer, in a .png or .svg file.")
]
Seed: TypeAlias = Annotated[
    str, typer.Option(envvar="CONGRUO_SEED", help="Keys every sketch and signature.")
]


def check_plot(path: str | None) -> None:
    """Before the work, which may be long."""
    if path is not None and Path(path).suffix.lower() not in (".png", ".svg"):
        raise invalid(f"--plot writes PNG or SVG, so {path} must end in .png or .svg")
    if path is not None and not os.access(Path(path).parent, os.W_OK):
        raise invalid(f"--plot cannot write {path}: its folder is missing or read-only")
