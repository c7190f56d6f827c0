"""Bytes as text, whatever the encoding and the line ends. This is the one place that decodes.

A mark, or the pattern of zero bytes, shows UTF-16 and UTF-32. All else is read as UTF-8, and bytes
that are not UTF-8 are kept as they are: digits are the same in every Windows code page, so the
page matters only if such a byte turns up in a label.
"""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

from congruo.errors import Argument, Code, quote
from congruo.points import events, limits
from congruo.readers.faults import Fault
from congruo.readers.file import Opened

SLAB_CHARACTERS = 1 << 17

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257"]
_KEPT_BYTE = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\0-\x08\x0e-\x19\x1c-\x1f]")
_END_OF_FILE_IN_DOS = "\x1a"


class Slab(NamedTuple):
    """Whole lines, and the number of the first."""

    line: int
    text: str

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.text.removesuffix("\n").split("\n"), self.line)


def encoding_of(head: bytes, given: str | None) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if given is not None:
        return given
    even, odd = head[0:512:2], head[1:512:2]
    for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * others.count(0) < len(others):
            return name
    return "utf-8"


def preview(head: bytes, given: str | None) -> str:
    """The start of a file as text, good enough to tell its format."""
    text = head.decode(encoding_of(head, given), "replace").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def start(file: Opened) -> str:
    head = file.stream.read(8192)
    file.stream.seek(0)
    return preview(head, file.hints.encoding)


def is_binary(text: str, strays: int = 0) -> bool:
    """Whether there are more control characters than that."""
    return len(_CONTROL.findall(text)) > strays


def pieces(file: Opened, whole_lines: bool = False) -> Iterator[Slab]:
    """The text, a part at a time, with "\\n" for every line end."""
    encoding = encoding_of(file.stream.read(512), file.hints.encoding)
    file.stream.seek(0)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    reader = io.TextIOWrapper(_Borrowed(file.stream), encoding, errors)
    line = 1
    try:
        while text := reader.read(SLAB_CHARACTERS):
            if whole_lines and not text.endswith("\n"):
                text += _rest_of_line(reader, line + text.count("\n"))
            if (zero := text.find("\0")) >= 0:
                raise Fault(line + text.count("\n", 0, zero), "this is binary data, not text")
            yield Slab(line, text.replace("\ufeff", "").removesuffix(_END_OF_FILE_IN_DOS))
            line += text.count("\n")
    except UnicodeError as error:
        cause = getattr(error, "reason", error)
        problem = f"is not whole {encoding} text ({cause}); "
        raise Fault(None, problem, Argument("encoding"), " names another encoding") from None


def slabs(file: Opened) -> Iterator[Slab]:
    return pieces(file, whole_lines=True)


def words(file: Opened) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that has any before a `#`."""
    for slab in slabs(file):
        for number, line in slab.lines():
            if found := line.partition("#")[0].split():
                yield number, found


def as_utf8(file: Opened) -> BinaryIO:
    """The same text as a stream of UTF-8."""
    return io.BufferedReader(_Encoded(pieces(file)), SLAB_CHARACTERS)


def legible(text: str) -> str:
    """For names and messages, where the wrong code page does no harm."""
    text = text if text.isascii() or not _KEPT_BYTE.search(text) else _decoded(text, "cp1252")
    return unicodedata.normalize("NFC", text)


def label(*cells: str) -> str:
    """One label of these cells, such as `R1|10k`. Raises `Error`."""
    escaped = (cell.replace("\\", "\\\\").replace("|", "\\|") for cell in cells)
    text = cells[0] if len(cells) == 1 else "|".join(escaped)
    if _KEPT_BYTE.search(text) and len({_decoded(text, page) for page in _CODE_PAGES}) > 1:
        raise Fault(
            None,
            f"the label {quote(legible(text))} is not UTF-8, and code pages differ on it; "
            "name the file's, as in ",
            Argument("encoding", "cp1252"),
        )
    return events.bounded_text(legible(text), "label")


def _decoded(text: str, page: str) -> str:
    return text.encode("utf-8", "surrogateescape").decode(page, "replace")


def _rest_of_line(reader: io.TextIOBase, line: int) -> str:
    rest = reader.readline(limits.EVENT_BYTES)
    if len(rest) == limits.EVENT_BYTES:
        message = f"the line is longer than {limits.EVENT_BYTES:,} characters"
        raise Fault(line, message, code=Code.LIMIT_EXCEEDED)
    return rest


class _Borrowed(io.BufferedIOBase):
    """A text wrapper closes its stream when it is dropped, and this stream is not its to close."""

    name = ""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def read1(self, size: int = -1) -> bytes:
        return self._stream.read(size)


class _Encoded(io.RawIOBase):
    def __init__(self, parts: Iterator[Slab]) -> None:
        self._parts = (part.text.encode("utf-8", "surrogateescape") for part in parts if part.text)
        self._held = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        held = self._held or next(self._parts, b"")
        size = min(len(buffer), len(held))
        buffer[:size], self._held = held[:size], held[size:]
        return size
