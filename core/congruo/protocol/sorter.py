"""Sorts any number of points into runs, in bounded memory. What does not fit goes to files."""

import threading
import uuid
import weakref
import zlib
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from congruo.errors import Code, Error
from congruo.points.batch import Batch
from congruo.protocol import interrupt
from congruo.sketch import runs
from congruo.sketch.runs import Run

_OWN_BYTES = 2 * 1024 * 1024
_SHARED_BYTES = 16 * 1024 * 1024
_LEAST_FILE_BYTES = 4096
_FILES_MERGED = 24
"""A merge takes about 400 KiB of memory for each."""


class SortingSpace:
    """The folder, the memory and the thread that several sorters share.

    If it is given no folder, it makes a temporary one when it first needs a file.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._temporary: TemporaryDirectory[str] | None = None
        self.buffered = 0
        # Reentrant, since a sorter can be collected on a thread that is in `note`.
        self._lock = threading.RLock()
        self.helper = ThreadPoolExecutor(1, "sorter")
        self._helper_is_free = threading.Semaphore()

    @property
    def folder(self) -> Path:
        with self._lock:
            if self._folder is None:
                with _using_disk("the temporary folder"):
                    self._temporary = TemporaryDirectory(prefix="congruo-")
                self._folder = Path(self._temporary.name)
            return self._folder

    def close(self) -> None:
        self.helper.shutdown()
        if self._temporary:
            self._temporary.cleanup()

    def note(self, more_bytes: int) -> None:
        with self._lock:
            self.buffered += more_bytes

    def file_of(self, parts: list[bytes]) -> "Future[_RunFile]":
        """Sorts on another core, while a replay reads on. One at a time, to bound the memory."""
        self._helper_is_free.acquire()
        file = self.helper.submit(lambda: _RunFile(self.folder, runs.net(parts)))
        file.add_done_callback(lambda _: self._helper_is_free.release())
        return file


class Sorter:
    """Sorts and nets any number of points, with files for those that memory has no room for.

    Its memory and files are given back when the last reference to it goes.
    """

    def __init__(self, space: SortingSpace) -> None:
        self._space = space
        self._parts: list[bytes] = []
        self._buffered = 0
        self._is_sorted = True
        self._levels: list[list[_RunFile]] = []
        """The files of each level are merged into one of the next, when there are too many."""
        self._latest: Future[_RunFile] | None = None
        """The last file, which may still be in the making, and is in no level yet."""
        self._latest_bytes = 0

    def __del__(self) -> None:
        self._space.note(-self._buffered)

    def absorb(self, batch: Batch, sign: int = 1) -> None:
        self._parts.append(runs.encode(batch, sign))
        self._is_sorted = False
        self._note_buffered(self._buffered + len(self._parts[-1]))
        is_crowded = self._space.buffered > _SHARED_BYTES and self._buffered >= _LEAST_FILE_BYTES
        if self._buffered >= _OWN_BYTES or is_crowded:
            if self._latest:
                self._add(self._latest.result())
            self._latest, self._latest_bytes = self._space.file_of(self._parts), self._buffered
            self._parts = []
            self._note_buffered(0)

    @property
    def size(self) -> int:
        """In bytes. The runs come to no more than this when they are merged."""
        in_levels = sum(file.size for files in self._levels for file in files)
        return self._buffered + self._latest_bytes + in_levels

    def runs(self) -> list[Run]:
        """Its points, as several runs. Each can be read any number of times."""
        if not self._is_sorted:
            self._parts, self._is_sorted = runs.net(self._parts), True
            self._note_buffered(sum(map(len, self._parts)))
        latest = [self._latest.result()] if self._latest else []
        return [self._parts, *latest, *(file for files in self._levels for file in files)]

    def merged_with(self, others: Iterable[Run]) -> Iterator[bytes]:
        """Its points and these runs, as one run."""
        return runs.merge([*others, *self.runs()], self._space.helper)

    def batches(self) -> Iterator[Batch]:
        """Each point once, with its total count. Those whose counts cancel are left out."""
        for block in self.merged_with(()):
            yield from runs.decode(block)

    def _note_buffered(self, size: int) -> None:
        self._space.note(size - self._buffered)
        self._buffered = size

    def _add(self, file: "_RunFile", level: int = 0) -> None:
        if level == len(self._levels):
            self._levels.append([])
        self._levels[level].append(file)
        if len(self._levels[level]) == _FILES_MERGED:
            merged = _RunFile(self._space.folder, runs.merge(self._levels[level]))
            self._levels[level] = []
            self._add(merged, level + 1)


class _RunFile:
    """It is open only while a block is read, so that a thousand sorters need no more handles."""

    def __init__(self, folder: Path, run: Run) -> None:
        self._path = folder / uuid.uuid4().hex
        self._blocks: list[tuple[int, int]] = []
        """Each one's size and checksum."""
        weakref.finalize(self, _remove, self._path)
        with _using_disk(self._path.parent):
            folder.mkdir(parents=True, exist_ok=True)
            with self._path.open("wb") as file:
                for block in run:
                    interrupt.check()
                    file.write(block)
                    self._blocks.append((len(block), zlib.crc32(block)))
        self.size = sum(size for size, _ in self._blocks)

    def __iter__(self) -> Iterator[bytes]:
        position = 0
        for size, checksum in self._blocks:
            with _using_disk(self._path.parent), self._path.open("rb", buffering=0) as file:
                file.seek(position)
                if zlib.crc32(block := file.read(size)) != checksum:
                    raise OSError("a file has changed")
            position += size
            yield block


@contextmanager
def _using_disk(place: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Error(
            Code.UNAVAILABLE,
            f"a set's points could not be sorted in {place} "
            f"({error.strerror or error}); check that it is writable and has free space",
        ) from error


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
