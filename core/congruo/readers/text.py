"""Bytes as text, whatever the encoding and the line ends. This is the one place that decodes."""

import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import BinaryIO, NamedTuple

from congruo.errors import Argument, Code, invalid, quote
from congruo.points import events, limits
from congruo.readers import expansion
from congruo.readers.faults import Fault
from congruo.readers.file import Opened

SLAB_CHARACTERS = 1 << 17

_MARKED = ("utf-8-sig", "utf-16", "utf-32")
# With more code pages to choose from, a short Western table may be taken for Chinese.
_ENCODINGS = (*_MARKED, "utf-8", "utf-16-le", "utf-16-be", "cp1252")
_SAMPLE_BYTES = 8192
_CONTROL = re.compile("[\0-\x08\x0e-\x19\x1c-\x1f]")
_COLOUR = re.compile("\x1b\\[[0-9;]*m")
_STRAY = re.compile("[\udc80-\udcff]")
# How UTF-8 starts a letter when it is read as cp1252, as in `Ã©`. No word of cp1252 goes so.
_UTF8_LEAD = re.compile("(?:[ÂÃÎÐ]|[ÄÅ](?![\xa0²³“])|â(?=[€‚„ˆ]))(?=[^\0-\x7fÀ-ÿ”»])")
_END_OF_FILE_IN_DOS = "\x1a"


class Slab(NamedTuple):
    """Whole lines, and the number of the first."""

    line: int
    text: str

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.text.removesuffix("\n").split("\n"), self.line)


def encoding_of(stream: BinaryIO, given: str | None) -> str:
    """Plain ASCII says nothing of it, so chardet is shown the first bytes that are not that."""
    while sample := stream.read(2 * _SAMPLE_BYTES):
        if not sample.isascii() or b"\0" in sample:
            import chardet

            sample += stream.read(4)
            found = chardet.detect(
                sample,
                max_bytes=2 * _SAMPLE_BYTES,
                include_encodings=_ENCODINGS,
                compat_names=False,
            )["encoding"]
            return found if found in _MARKED else given or found or "utf-8"
    return given or "utf-8"


def start(file: Opened) -> str:
    head = file.stream.read(_SAMPLE_BYTES)
    file.stream.seek(0)
    return preview(head, file.hints.encoding)


def preview(head: bytes, given: str | None) -> str:
    """The start of a file as text, good enough to tell its format."""
    text = head.decode(encoding_of(io.BytesIO(head), given), "replace").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def is_binary(text: str, strays: int = 0) -> bool:
    """Whether there are more control characters than that."""
    return len(_CONTROL.findall(text)) > strays


def slabs(file: Opened, whole_lines: bool = True) -> Iterator[Slab]:
    """The text, a part at a time, with "\\n" for every line end. It closes the stream."""
    content, given = file.content, file.hints.encoding
    encoding = content.encoding = content.encoding or encoding_of(file.stream, given)
    may_be_mixed = encoding == "cp1252" and not given
    if may_be_mixed:
        file.notes.append("as cp1252 text")
    file.stream.seek(0)
    # A stray byte matters only in a label or a number, which is then refused.
    reader = io.TextIOWrapper(file.stream, encoding, "surrogateescape")
    line = 1
    try:
        while text := reader.read(SLAB_CHARACTERS):
            if whole_lines and not text.endswith("\n"):
                text += _rest_of_line(reader, line + text.count("\n"))
            if (zero := text.find("\0")) >= 0:
                raise Fault(line + text.count("\n", 0, zero), "this is binary data, not text")
            if may_be_mixed:
                text = _UTF8_LEAD.sub(lambda lead: chr(0xDC00 + ord(lead[0])), text)
            text = _COLOUR.sub("", text).replace("\ufeff", "")
            yield Slab(line, text.removesuffix(_END_OF_FILE_IN_DOS))
            line += text.count("\n")
    except UnicodeError as error:
        cause = getattr(error, "reason", error)
        problem = f"is not whole {encoding} text ({cause}); "
        raise Fault(None, problem, Argument("encoding"), " names another encoding") from None


def lines(file: Opened) -> Iterator[tuple[int, str]]:
    return chain.from_iterable(map(Slab.lines, slabs(file)))


def words(file: Opened) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that has any before a `#`."""
    return ((n, found) for n, line in lines(file) if (found := line.partition("#")[0].split()))


def whole(file: Opened) -> str:
    data = (each.text.encode(errors="surrogateescape") for each in slabs(file, whole_lines=False))
    return expansion.whole(data).decode(errors="replace")


def listed(names: Sequence[str], most: int) -> str:
    first = ", ".join(names[:most])
    return f"{first} and {len(names) - most:,} more" if len(names) > most else first


def legible(text: str) -> str:
    """For names and messages: an accent has one spelling, and a stray byte is spelled out."""
    return unicodedata.normalize("NFC", text.encode(errors="backslashreplace").decode())


def decoded(text: str) -> str:
    """For text that is compared: an accent has one spelling, and a stray byte is refused."""
    if not text.isascii() and _STRAY.search(text):
        problem = f"{quote(text)} is not in the encoding of the rest; save the whole file as UTF-8"
        raise invalid(problem, ", or name its ", Argument("encoding"))
    return unicodedata.normalize("NFC", text)


def label(*cells: str) -> str:
    """One label of these cells, such as `R1|10k`. Raises `Error`."""
    escaped = (cell.replace("\\", "\\\\").replace("|", "\\|") for cell in cells)
    text = cells[0] if len(cells) == 1 else "|".join(escaped)
    return events.bounded_text(decoded(text), "label")


def _rest_of_line(reader: io.TextIOBase, line: int) -> str:
    rest = reader.readline(limits.EVENT_BYTES)
    if len(rest) == limits.EVENT_BYTES:
        message = f"the line is longer than {limits.EVENT_BYTES:,} characters"
        raise Fault(line, message, code=Code.LIMIT_EXCEEDED)
    return rest
