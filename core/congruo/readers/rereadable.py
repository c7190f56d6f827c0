"""A file's bytes, as often as they are wanted, and the same each time.

Gzip is undone on the way. A pipe gives its bytes once, so they are copied to a temporary file.
"""

import gzip
import io
import os
import re
import stat
import sys
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, cast

from congruo.errors import quote
from congruo.readers import expansion
from congruo.readers.faults import Fault

STANDARD_INPUT = "-"

Watcher: TypeAlias = Callable[[str, int, int], None]
"""Is told the file's name, how many of its bytes have been read, and its size."""

_GZIP = b"\x1f\x8b"
_BUFFER_BYTES = 1 << 16


class Rereadable:
    def __init__(self, path: str) -> None:
        self.path = path
        self.watcher: Watcher | None = None
        self.encoding: str | None = None
        """Of its text, once a pass has found it."""
        self._copy: BinaryIO | None = None
        self._is_within_limit = False
        self._versions: dict[Path | None, tuple[int, ...]] = {}

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """A seekable stream, from the start. Several may be open at once. Raises `Fault`."""
        try:
            with ExitStack() as stack:
                handle = self._handle(stack)
                self._check_unchanged(handle)
                # Checked after a fault too: a file that is being written looks like a bad one.
                stack.callback(self._check_unchanged, handle)
                stream = io.BufferedReader(_Window(handle, self), _BUFFER_BYTES)
                if not stream.peek(2).startswith(_GZIP):
                    yield stream
                    return
                expanded = cast(BinaryIO, stack.enter_context(gzip.GzipFile(fileobj=stream)))
                self._check_expansion(expanded, os.fstat(handle.fileno()).st_size)
                yield expanded
        except EOFError:
            raise Fault(None, "the gzip file is cut short") from None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise Fault(None, f"the gzip file is damaged: {error}") from None
        except IsADirectoryError:
            raise Fault(None, "is a folder; sign, classes and send take those") from None
        except OSError as error:
            raise Fault(None, error.strerror or str(error)) from None

    def beside(self, name: str) -> Path:
        """The file that this one links to. Raises `Fault` unless it is within this one's folder."""
        if self._copy is not None:
            raise Fault(None, f"it links to {quote(name)}, so give its path, and not a pipe")
        folder = Path(self.path).resolve().parent
        is_plain = "\0" not in name and not re.match(r"[A-Za-z][\w+.-]*:", name)
        if not is_plain or not (path := (folder / name).resolve()).is_relative_to(folder):
            raise Fault(
                None, f"it links to {quote(name)}, and no link out of its folder is followed"
            )
        if not path.is_file():
            raise Fault(None, f"it needs the file {quote(name)} beside it")
        self._check_version(path, path.stat())
        return path

    def _handle(self, stack: ExitStack) -> BinaryIO:
        if self._copy is not None:
            return self._copy
        if self.path == STANDARD_INPUT:
            return self._copied(sys.stdin.buffer)
        handle = stack.enter_context(Path(self.path).open("rb", buffering=0))  # noqa: SIM115
        return handle if stat.S_ISREG(os.fstat(handle.fileno()).st_mode) else self._copied(handle)

    def _copied(self, pipe: BinaryIO) -> BinaryIO:
        import shutil
        import tempfile

        copy = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, copy.close)
        shutil.copyfileobj(pipe, copy)
        copy.flush()
        self._copy = copy
        return copy

    def _check_expansion(self, expanded: BinaryIO, packed: int) -> None:
        """Once, beforehand: expanding a file is far quicker than parsing what it expands to."""
        while not self._is_within_limit and expanded.read(1 << 20):
            expansion.check(packed, expanded.tell())
        self._is_within_limit = True
        expanded.seek(0)

    def _check_unchanged(self, handle: BinaryIO) -> None:
        if handle is not self._copy:
            self._check_version(None, os.fstat(handle.fileno()))

    def _check_version(self, beside: Path | None, status: os.stat_result) -> None:
        # SQLite touches a log's ctime whenever it opens it.
        times = status.st_mtime_ns, 0 if beside else status.st_ctime_ns
        version = status.st_ino, status.st_size, *times
        if self._versions.setdefault(beside, version) != version:
            raise Fault(None, "changed while it was being read; run again once it is whole")


class _Window(io.RawIOBase):
    """A position of its own in a handle that others may share."""

    def __init__(self, handle: BinaryIO, content: Rereadable) -> None:
        self._handle = handle
        self._content = content
        self._size = os.fstat(handle.fileno()).st_size
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._handle.seek(self._position)
        data = self._handle.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        if self._content.watcher:
            self._content.watcher(self._content.path, self._position, self._size)
        return len(data)
