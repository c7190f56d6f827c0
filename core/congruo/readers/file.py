"""What all file readers share: opening, errors with a place, and an account of what was read."""

import os
import re
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, TypeAlias

from congruo.errors import Argument, Error, Part
from congruo.readers.faults import Fault
from congruo.readers.hints import Hints
from congruo.readers.rereadable import Rereadable
from congruo.sources.source import Chunk, Source

Advice: TypeAlias = tuple[Part, ...]

LON_LAT = "OGC:CRS84"
_IN_DEGREES = ("EPSG:4326", "EPSG:4979", "EPSG:4258", "EPSG:4269")


@dataclass
class Opened:
    """One pass over a file, as a format's reader sees it."""

    stream: BinaryIO
    content: Rereadable
    hints: Hints
    format: str
    notes: list[str] = field(default_factory=list)
    """How the file was read, so that no choice is made in silence."""
    unit: str | None = None
    advice: list[Advice] = field(default_factory=list)
    """Other readings that the user may have meant, each with the argument that gives it."""
    is_mesh: bool = False
    crs: str | None = None
    """The coordinate reference system, if the file names one. `LON_LAT` for plain degrees."""
    is_repeat: bool = False
    """Whether an earlier pass has given the notes and the advice already."""

    def name_crs(self, crs: str) -> None:
        crs = LON_LAT if crs in _IN_DEGREES else crs
        if self.crs not in (None, crs) and self.hints.metres:
            raise Fault(None, "its geometries are in several coordinate reference systems")
        self.crs = crs

    def advise(self, *parts: Part) -> None:
        self.advice.append(parts)

    def read_as_one(self, count: int, parts: str) -> None:
        """Tell the user that so many `parts`, such as "groups", were read as one set."""
        if count > 1:
            self.advise(
                f"its {count:,} {parts} were read as one set; ",
                Argument("split", True),
                " gives a set for each",
            )


def file_name(path: str) -> str:
    """The path as valid text, for a set's name: a byte that is not UTF-8 is spelled `\\xe9`."""
    spelled = re.sub("[\udc80-\udcff]", lambda kept: f"\\x{ord(kept[0]) & 0xFF:02x}", path)
    return spelled.encode(errors="backslashreplace").decode()


class File(Source):
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = file_name(os.fspath(path))
        self.content = Rereadable(os.fspath(path))
        self.line_is = "line"

    def read(self) -> Iterator[Chunk]:
        try:
            with self.content.open() as stream:
                yield from self.chunks(stream)
        except Fault as fault:
            raise fault.in_file(self.name, self.line_is) from None

    @abstractmethod
    def chunks(self, stream: BinaryIO) -> Iterator[Chunk]: ...

    def at_line(self, line: int, error: Error) -> Error:
        return Fault.of(line, error).in_file(self.name)
