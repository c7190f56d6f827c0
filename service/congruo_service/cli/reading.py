"""The flags that say how files are read, and the files that a command's arguments name."""

import functools
import inspect
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import congruo
from congruo.errors import invalid, quote
from congruo.readers.detection import FORMATS
from congruo.readers.folders import files_in
from congruo.readers.formats import PointFile
from congruo.readers.rereadable import STANDARD_INPUT
from congruo_service.cli import show
from congruo_service.text import counted

_FLAGS = {
    "columns": ("X,Y[,Z]", "A table's columns: names, or numbers from 1."),
    "label": ("COLUMN", "Points match only where this column does."),
    "format": ("NAME", f"One of {', '.join(FORMATS)}."),
    "encoding": ("NAME", "The text's encoding, such as cp1252."),
    "decimal": (".|,", "The decimal mark. The other may part thousands."),
    "unit": ("UNIT", "Convert lengths to mm, mil, in…; or ignore."),
    "skip": ("LINES", "Pass over these lines, such as 1-3,57."),
    "comment": ("MARK", "What starts a comment; or none."),
    "sheet": ("NAME", "A workbook's sheet: a name, or a number from 1."),
    "frame": ("N", "One frame, record or model, from 1; or write FILE#N."),
    "layer": ("NAME", "A GeoPackage's layer."),
    "by": ("COLUMN", "A set for each value in this column."),
}
_SWITCHES = {
    "split": "A set for each part: a group, node, connected piece, feature or geometry.",
    "metres": "Longitude and latitude become metres on the ground, for each set by itself.",
}
_WITHOUT = "Leave out the points with this label, such as H. May be repeated."
_PANEL = "Reading (each flag once for all files, or once for each)"
_PANEL_FOR_ALL = "Reading (for all files)"


class Reader:
    def __init__(self, given: dict[str, list[str]], for_all: dict[str, Any]) -> None:
        self._given = given
        self._for_all = for_all

    def files(self, paths: Sequence[str], folders: bool = True) -> list[PointFile]:
        if paths.count(STANDARD_INPUT) > 1:
            raise invalid("standard input can stand for only one file")
        for name, values in self._given.items():
            if len(values) not in (1, len(paths)):
                raise invalid(
                    f"--{name} is given {len(values)} times for {counted(len(paths), 'file')}; "
                    "give it once for all, or once for each"
                )
        hints = [self._hints(index) for index in range(len(paths))]
        frames = {(path, own.get("frame")) for path, own in zip(paths, hints, strict=True)}
        uses = Counter(path for path, _ in frames)
        files = []
        for path, own in zip(paths, hints, strict=True):
            # Several frames of one file each need a name of their own.
            part = f"#{own.pop('frame')}" if uses[path] > 1 and "frame" in own else ""
            for each in _expanded(path) if folders else [path]:
                files.append(congruo.read(each + part, **own, **self._for_all))
        return files

    @property
    def gives_metres(self) -> bool:
        return bool(self._for_all["metres"])

    def _hints(self, index: int) -> dict[str, Any]:
        chosen = {name: values[index % len(values)] for name, values in self._given.items()}
        hints: dict[str, Any] = {name: value for name, value in chosen.items() if value}
        if "frame" in hints:
            if not hints["frame"].isdecimal():
                raise invalid(f"--frame is a number from 1, not {quote(hints['frame'])}")
            hints["frame"] = int(hints["frame"])
        return hints


def with_reader(command: Callable[..., None]) -> Callable[..., None]:
    """The command has a parameter `reader`, which the flags then fill."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reader"]
    flags = [_flag(name, *words) for name, words in _FLAGS.items()]
    flags += [_flag(name, None, help, _PANEL_FOR_ALL) for name, help in _SWITCHES.items()]
    flags.append(_flag("without", "LABEL", _WITHOUT, _PANEL_FOR_ALL))

    @functools.wraps(command)
    def run(*first: Any, **arguments: Any) -> None:
        given = {name: values for name in _FLAGS if (values := arguments.pop(name))}
        for_all = {name: arguments.pop(name) for name in _SWITCHES}
        for_all["without"] = ",".join(arguments.pop("without") or ()) or None
        command(*first, reader=Reader(given, for_all), **arguments)

    run.__dict__["__signature__"] = inspect.Signature(own + flags)
    run.__annotations__ = {each.name: each.annotation for each in own + flags}
    return run


def _flag(name: str, metavar: str | None, help: str, panel: str = _PANEL) -> inspect.Parameter:
    """Without a `metavar` it is a switch."""
    option = typer.Option(f"--{name}", metavar=metavar, help=help, rich_help_panel=panel)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None if metavar else False,
        annotation=Annotated[list[str] | None, option] if metavar else Annotated[bool, option],
    )


def _expanded(path: str) -> list[str]:
    if path in (STANDARD_INPUT, "") or not Path(path).is_dir():
        return [path]
    known, others = files_in(path)
    if others:
        some = ", ".join(others[:3]) + ", …" * (len(others) > 3)
        show.aside(f"left out {counted(len(others), 'file')} of no known format: {some}")
    return known
