"""The flags that say how files are read, and the files that a command's arguments name."""

import functools
import inspect
import shlex
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import congruo
from congruo.errors import Error, invalid, quote
from congruo.readers.detection import FORMATS
from congruo.readers.folders import files_in
from congruo.readers.formats import PointFile
from congruo.readers.hints import NEEDS
from congruo.readers.rereadable import STANDARD_INPUT
from congruo_service.cli import show
from congruo_service.cli.flags import declared, flag
from congruo_service.text import counted, first_few

_FLAGS = {
    "columns": ("X,Y[,Z]", "A table's columns: names, or numbers from 1."),
    "label": ("A[,B…]", "Points match only where these columns do."),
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
    "split": "A set for each part: a group, node, component, feature or geometry.",
    "metres": "Convert to metres on the ground, also from a map projection or unnamed degrees.",
    "plane": "Take longitude and latitude as they stand, and not as metres on the ground.",
    "exact": "Do not fall back on the precision of a mesh, a molecule or ground coordinates.",
    "points_only": "Ignore outlines, faces and periodic cells.",
    "whole": "Do not split a single file into its parts.",
}
_WITHOUT = "Leave out the points with this label, such as H. May be repeated."
_PANEL = "Reading (each flag once for all files, or once for each)"


class Reader:
    def __init__(self, given: dict[str, list[str]], for_all: dict[str, Any]) -> None:
        self._given = given
        self._for_all = for_all

    def files(self, paths: Sequence[str], folders: bool = True) -> list[PointFile]:
        if paths.count(STANDARD_INPUT) > 1:
            raise invalid("standard input can stand for only one file")
        for name, values in self._given.items():
            if len(values) not in (1, len(paths)):
                several = f"; for one label of all, write --label {shlex.quote(','.join(values))}"
                raise invalid(
                    f"--{name} is given {len(values)} times for {counted(len(paths), 'file')}; "
                    "give it once for all, or once for each" + several * (name == "label")
                )
        hints = [self._hints(index) for index in range(len(paths))]
        frames = {(path, own.get("frame")) for path, own in zip(paths, hints, strict=True)}
        uses = Counter(path for path, _ in frames)
        files = []
        if not all("by" in own for own in hints):
            # `--split` is then for the files that `--by` does not cut.
            hints = [own | {"split": False} if "by" in own else own for own in hints]
        for path, own in zip(paths, hints, strict=True):
            # Several frames of one file each need a name of their own.
            part = f"#{own.pop('frame')}" if uses[path] > 1 and "frame" in own else ""
            for each in _expanded(path) if folders else [path]:
                files.append(congruo.read(each + part, **(self._for_all | own)))
        self._check_labels(files, is_one_file=len(uses) == 1)
        return self._with_own_flags(files)

    def query_and_library(
        self, query: str, paths: Sequence[str]
    ) -> tuple[PointFile, list[PointFile]]:
        """The query is one set, so what cuts every file into sets need not apply to it."""
        if Path(query).is_dir():
            raise invalid(f"the query is one file, and {query} is a folder")
        sought, *library = self.files([query, *paths])
        by = sought.hints.by
        if len(self._given.get("by", ())) == 1 and not _has(sought, by=by):
            by = None
        sought = sought.with_hints(by=by, split=False)
        return sought, [each.in_parts() for each in library]

    def _check_labels(self, files: list[PointFile], is_one_file: bool) -> None:
        """`--label Ref --label Val` is one for each file, yet looks like two for both."""
        given = self._given.get("label", [])
        both = ",".join(dict.fromkeys(given))
        is_by_name = is_one_file or not any(map(str.isdecimal, given))
        if (
            len(set(given)) > 1
            and all(given)
            and is_by_name
            and all(_has(x, label=both) for x in files)
        ):
            raise invalid(
                f"each file has all of the columns {quote(both)}; pass --label {shlex.quote(both)} "
                "to match on all of them, or give each file its own column by number"
            )

    def _with_own_flags(self, files: list[PointFile]) -> list[PointFile]:
        """A flag for all files is for those that have a use for it, if there are any.

        A file with no label, sets or metres would not be comparable with the others, so those
        flags stay, to be refused.
        """
        for name in NEEDS.keys() - {"label", "by", "metres"}:
            if len(self._given.get(name, ())) == 1 and len(files) > 1:
                takers = {file for file in files if file.takes(name)} or set(files)
                files = [x if x in takers else x.with_hints(**{name: None}) for x in files]
        return files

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
    flags = [
        flag(name, list[str] | None, metavar=metavar, help=help, rich_help_panel=_PANEL)
        for name, (metavar, help) in _FLAGS.items()
    ]
    in_panel = functools.partial(flag, rich_help_panel="Reading (for all files)")
    flags += [in_panel(name, bool, False, help=help) for name, help in _SWITCHES.items()]
    flags.append(in_panel("without", list[str] | None, metavar="LABEL", help=_WITHOUT))

    @functools.wraps(command)
    def run(*first: Any, **arguments: Any) -> None:
        read = {each.name: arguments.pop(f"read_{each.name}") for each in flags}
        given = {name: read[name] for name in _FLAGS if read[name]}
        for_all = {name: read[name] for name in _SWITCHES}
        for_all["without"] = ",".join(read["without"] or ()) or None
        command(*first, reader=Reader(given, for_all), **arguments)

    # The prefix leaves a name such as `whole` free for the command's own arguments.
    return declared(run, own + [each.replace(name=f"read_{each.name}") for each in flags])


def _has(file: PointFile, **columns: Any) -> bool:
    try:
        return any(len(chunk.batch) for chunk in file.with_hints(**columns).read())
    except Error:
        return False


def _expanded(path: str) -> list[str]:
    if path in (STANDARD_INPUT, "") or not Path(path).is_dir():
        return [path]
    known, others = files_in(path)
    if others:
        some = first_few(others, 3)
        show.aside(f"left out {counted(len(others), 'file')} of no known format: {some}")
    return known
