"""What all file readers share: opening, errors with a place, and noticing a change."""

import os
from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from congruo.errors import Error, invalid
from congruo.source import Chunk, Source


class File(Source):
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        self._version: tuple[int, ...] | None = None

    def read(self) -> Iterator[Chunk]:
        try:
            with Path(self.name).open("rb") as stream:
                self._check_unchanged(stream)
                yield from self.chunks(stream)
                self._check_unchanged(stream)
        except OSError as error:
            raise invalid(f"{self.name}: {error.strerror}") from None

    @abstractmethod
    def chunks(self, stream: BinaryIO) -> Iterator[Chunk]: ...

    def at_line(self, line: int, error: Error) -> Error:
        return Error(error.code, f"{self.name}, line {line}: {error}")

    def _check_unchanged(self, stream: BinaryIO) -> None:
        status = os.fstat(stream.fileno())
        version = status.st_ino, status.st_size, status.st_mtime_ns
        if self._version not in (None, version):
            raise invalid(
                f"{self.name} changed while it was being read; run again once it is whole"
            )
        self._version = version
