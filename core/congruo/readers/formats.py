"""Which reader a file gets: by its extension where that names a format, else by how it starts."""

import re
from collections.abc import Iterable, Iterator
from importlib import import_module
from itertools import chain, islice
from pathlib import PurePath
from typing import BinaryIO

from congruo.errors import Argument, Part, invalid, quote
from congruo.readers import parts, text
from congruo.readers.events_file import EventsFile
from congruo.readers.faults import Fault
from congruo.readers.file import Advice, File, Opened
from congruo.readers.hints import Hints
from congruo.readers.units import METRES
from congruo.sources.source import Chunk

# Each module has `read(Opened) -> Iterator[parts.Item]`, and is loaded only when a file needs it.
_READERS = {
    "table": "table.delimited",
    "xlsx": "table.workbook",
    "json": "json_points",
    "npy": "npy",
    "xyz": "xyz",
    "tsplib": "tsplib",
    "ply": "meshes.ply",
    "obj": "meshes.obj",
    "stl": "meshes.stl",
    "off": "meshes.off",
}
FORMATS = (*_READERS, "jsonl")
EXTENSIONS: dict[str, str | None] = {
    **{name: name for name in FORMATS if name not in ("table", "tsplib")},
    **dict.fromkeys(["csv", "tsv", "tab", "pos"], "table"),
    "xlsm": "xlsx",
    "geojson": "json",
    "ndjson": "jsonl",
    "tsp": "tsplib",
    "vrp": "tsplib",
    "extxyz": "xyz",
    "asc": None,
    "txt": None,
    "dat": None,
}
"""Those without a format hold points in any of them."""

_HEAD_BYTES = 8192
_BINARY = ("xlsx", "npy", "ply", "stl")
_LABELLED = ("table", "xlsx", "json", "npy", "xyz", "jsonl")
_COMMENTS = r"(?:[ \t]*(?:#.*)?\n)*+[ \t]*"
_STARTS = {
    "ply": r"ply\s*\nformat ",
    "off": _COMMENTS + r"(?:ST)?C?N?OFF\b(?![ \t]*[A-Za-z,;])",
    "stl": r"\s*(?i:solid\b.*\s+facet\b)",
    "tsplib": r"(?s:.*)^[ \t]*(?:NODE_COORD|EDGE_WEIGHT)_SECTION",
    "obj": _COMMENTS + r"(?:(?:mtllib|usemtl|[ogs]|v[nt])\b.*\n" + _COMMENTS + r")*+v[ \t]+[-+.\d]",
    "jsonl": r'\s*\{(?=[^\n]*"(?:op|set|point)"\s*:|.*\}\s*\n\s*\{)(?!.*"type"\s*:).*(\}|\Z)',
    "json": r'\s*(?:\[\s*[\[\]{]|\{\s*["}])',
    "xyz": r"\s*\d+[ \t]*\n.*\n[ \t]*[A-Za-z]\w{0,4}(?:[ \t]+[-+.\d]\S*){3}",
}


class PointFile(File):
    """A file in any format. `notes` and `unit` are known once it has been read to its end."""

    def __init__(self, path: str, hints: Hints) -> None:
        super().__init__(path)
        named = EXTENSIONS.get(hints.format or "") or hints.format
        if named is not None and named not in FORMATS:
            raise invalid(
                Argument("format"), f" is one of {', '.join(FORMATS)}; not {quote(named)}"
            )
        self.format = named
        self.notes: list[str] = []
        self.advice: list[Advice] = []
        self.unit: str | None = None
        self._hints = hints

    def chunks(self, stream: BinaryIO) -> Iterator[Chunk]:
        head = stream.read(_HEAD_BYTES)
        stream.seek(0)
        self.format = self._format(head)
        self.line_is = "row" if self.format in ("xlsx", "npy") else "line"
        file = Opened(stream, self.content, self._hints, self.format)
        if self.format == "jsonl":
            yield from EventsFile(self.name).chunks(text.as_utf8(file))
            return
        if self._hints.label is not None and self.format not in _LABELLED:
            raise Fault(None, f"{self.format.upper()} files have no column for ", Argument("label"))
        own: list[str | None] = []
        items = import_module(f"{__package__}.{_READERS[self.format]}").read(file)
        found = parts.numbered(items, own)
        first = list(islice(found, 1))
        if own:
            held = [*first, *found]
            names = [f"{self.name}#{name}" for name in parts.distinct_names(own)]
            yield from (Chunk(names[index], batch) for index, batch in held)
        else:
            yield Chunk(self.name, [])
            yield from (Chunk(self.name, batch) for _, batch in chain(first, found))
        self.notes, self.unit, self.is_mesh = file.notes, file.unit, file.is_mesh
        self.advice = file.advice

    def _format(self, head: bytes) -> str:
        start = text.preview(head, self._hints.encoding)
        if len(head) < _HEAD_BYTES and not start.strip():
            raise Fault(None, "the file is empty")
        found = self.format or _by_magic(head) or EXTENSIONS.get(extension(self.name))
        if found not in _BINARY and text.is_binary(start, strays=2):
            if found is None and self._is_binary_stl(head):
                return "stl"
            raise Fault(
                None,
                "this is binary data in no format that is read; save it as CSV or xlsx, "
                "or name its format with ",
                Argument("format"),
            )
        return found or next((k for k, v in _STARTS.items() if re.match(v, start, re.M)), "table")

    def _is_binary_stl(self, head: bytes) -> bool:
        """It has no mark, but its size follows from its count of triangles."""
        with self.content.open() as stream:
            return stream.seek(0, 2) == 84 + 50 * int.from_bytes(head[80:84], "little")


def check_one_unit(sources: Iterable[object]) -> None:
    """Once they have been read: a length in mm would differ from the same length in mils."""
    units = {each.unit: each.name for each in sources if isinstance(each, PointFile) and each.unit}
    if len(units) > 1:
        (unit, name), (other_unit, other), *_ = units.items()
        converts: list[Part] = [Argument("unit", unit), " to convert, or "]
        raise invalid(
            f"{name} is in {unit} and {other} is in {other_unit}; pass ",
            *(converts if {unit, other_unit} <= METRES.keys() else []),
            Argument("unit", "ignore"),
            " to take the numbers as they stand",
        )


def extension(path: str) -> str:
    return PurePath(path.lower().removesuffix(".gz")).suffix.removeprefix(".")


def _by_magic(head: bytes) -> str | None:
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise Fault(None, "this is an old or encrypted Excel workbook; save it as xlsx or CSV")
    magic = {b"PK\x03\x04": "xlsx", b"\x93NUMPY": "npy", b"ply\n": "ply", b"ply\r": "ply"}
    return next((name for mark, name in magic.items() if head.startswith(mark)), None)
