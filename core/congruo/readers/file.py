"""What all file readers share: opening, errors with a place, and an account of what was read."""

import os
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


class File(Source):
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        self.content = Rereadable(self.name)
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
