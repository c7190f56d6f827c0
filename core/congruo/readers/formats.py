"""A file in any format, as a source: its reader's parts, named, chosen and converted."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from importlib import import_module
from itertools import chain, islice
from typing import Any, BinaryIO

from congruo.errors import Argument, Error, Part, invalid, quote
from congruo.points.batch import Batch
from congruo.readers import detection, ground, labels, parts, text
from congruo.readers.detection import FORMATS
from congruo.readers.events_file import EventsFile, has_events
from congruo.readers.faults import Fault
from congruo.readers.file import Advice, File, Opened, file_name
from congruo.readers.hints import NEEDS, Hints
from congruo.readers.holding import Holding
from congruo.readers.units import METRES
from congruo.sources.source import Chunk


class PointFile(File):
    """`notes`, `advice` and `unit` are known once the file has been read to its end."""

    def __init__(self, path: str, hints: Hints) -> None:
        whole, self._part = parts.in_path(path)
        super().__init__(whole)
        self.name = file_name(path)
        self.format = detection.named(hints.format)
        if self.format is not None and self.format not in FORMATS:
            raise invalid(
                Argument("format"), f" is one of {', '.join(FORMATS)}; not {quote(self.format)}"
            )
        self.notes: list[str] = []
        self.advice: list[Advice] = []
        self.unit: str | None = None
        self.shared_names: dict[str, str] = {}
        """The own name of each part that goes by its number, since others have that name too."""
        self._hints = hints if self._part is None else hints.for_a_part()
        self._was_read = False
        self._set_names: list[str | None] | None = None
        self._held: list[Chunk] | None = None

    def chunks(self, stream: BinaryIO) -> Iterator[Chunk]:
        if self._held is not None:
            yield from self._held
            return
        self.format = detection.format_of(stream, self.content.path, self._hints)
        self.line_is = "row" if self.format in ("xlsx", "npy", "parquet", "gpkg", "shp") else "line"
        takes = FORMATS[self.format].takes.split()
        self._hints.refuse(f"{self.format.upper()} files", (x for x in NEEDS if x not in takes))
        file = Opened(stream, self.content, self._hints, self.format, is_repeat=self._was_read)
        chunks = self._events(file) if has_events(file) else self._sets(file)
        if self._hints.without:
            chunks = labels.without(chunks, file)
        chunks = (ground.in_metres if self._hints.metres else ground.noticed)(chunks, file)
        holding = Holding()
        for chunk in chunks:
            if self._set_names is not None or self._hints.metres:
                holding.add(chunk)
            yield chunk
        self._held = holding.kept_for(self)
        if not self._was_read:
            self.notes, self.advice = file.notes, file.advice
            self.unit, self.is_mesh, self._was_read = file.unit, file.is_mesh, True

    @property
    def has_one_space(self) -> bool:
        """Whether its sets are parts of one scene or map, as frames and records are not."""
        is_cut = self._hints.split and not FORMATS[self.format or "table"].record
        return is_cut and self.format != "jsonl" and not self._hints.metres

    def takes(self, hint: str) -> bool:
        """Whether the hint can have an effect on a file of its format."""
        try:
            with self.content.open() as stream:
                format = detection.format_of(stream, self.content.path, self._hints)
        except Fault as fault:
            raise fault.in_file(self.name) from None
        return hint in FORMATS[format].takes.split()

    def with_hints(self, **changed: Any) -> "PointFile":
        """Of a file that has not been read. The two share their bytes, which a pipe gives once."""
        other = copy(self)
        other._hints = replace(self._hints, **changed)
        return other

    def not_one_set(self, names: Sequence[str]) -> Error:
        return invalid(
            f"{self.name} holds {len(names):,} sets, where one is needed; name one, as in "
            + quote(f"{self.name}#{names[0].removeprefix(f'{self.name}#')}", 1000)
        )

    def _events(self, file: Opened) -> Iterator[Chunk]:
        has_own = file.hints.label == "label"
        file.hints.refuse("point events", ["columns", "by", *["label"] * (not has_own)])
        names: dict[str, None] = {}
        for chunk in EventsFile(self.content.path).chunks(text.as_utf8(file)):
            if self._part is None:
                yield chunk
                continue
            names[chunk.set] = None
            if chunk.set == self._part:
                yield chunk._replace(set=self.name)
        if self._part is not None and self._part not in names:
            raise parts.missing(self._part, list(names))

    def _sets(self, file: Opened) -> Iterator[Chunk]:
        own: list[str | None] = []
        found: Iterable[tuple[int, Batch]] = _numbered(file, own)
        if self._set_names is None:
            found = chain(list(islice(found, 1)), found)
            if not (own or self._part or file.hints.frame or FORMATS[file.format].is_loaded_whole):
                yield Chunk(self.name, [])
                yield from (Chunk(self.name, batch) for _, batch in found)
                return
            # No part can be named until all are known: a later one may have the same name.
            held = Holding().all_of(found)
            self._set_names = self._named(own, file)
            found = self._again(file) if held is None else held
            if not own:
                found = chain([(0, [])], found)
        elif len(self._set_names) == 1 and (name := self._set_names[0]):
            yield Chunk(name, [])
        for index, batch in found:
            if (name := self._set_names[index]) is not None:
                yield Chunk(name, batch)

    def _again(self, file: Opened) -> Iterator[tuple[int, Batch]]:
        with self.content.open() as stream:
            again = Opened(stream, self.content, file.hints, file.format, is_repeat=True)
            yield from _numbered(again, [])

    def _named(self, own: list[str | None], file: Opened) -> list[str | None]:
        """The name of each part's set, or None where another part was chosen."""
        names = parts.distinct_names(own or [None])
        record = FORMATS[file.format].record if file.hints.by is None else None
        chosen = None
        if self._part is not None:
            chosen = parts.index_of(self._part, own or [None], names)
        elif frame := file.hints.frame:
            if frame > len(names):
                problem = f"there is no {record or 'part'} {frame} for "
                raise Fault(None, problem, Argument("frame"), f"; the last is {len(names)}")
            chosen = frame - 1
        elif not own or (record and len(own) == 1):
            chosen = 0
        if chosen is not None:
            file.notes += [f"{record or 'part'} {chosen + 1} of {len(names):,}"] * (len(names) > 1)
            return [self.name if index == chosen else None for index in range(len(names))]
        self.shared_names = {
            f"{self.name}#{name}": its
            for name, its in zip(names, own, strict=True)
            if its not in (None, name)
        }
        return [f"{self.name}#{name}" for name in names]


def _numbered(file: Opened, own: list[str | None]) -> Iterator[tuple[int, Batch]]:
    reader = import_module(f"{__package__}.{FORMATS[file.format].module}")
    return parts.numbered(reader.read(file), own)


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
