"""A file in any format, as a source: its reader's parts, named, chosen and converted."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from congruo.errors import Argument, Error, Part, invalid, quote
from congruo.points.batch import Batch
from congruo.readers import detection, events_file, ground, labels, parts
from congruo.readers.detection import FORMATS
from congruo.readers.faults import Fault
from congruo.readers.file import Advice, Opened, file_name
from congruo.readers.gathering import Gathering
from congruo.readers.hints import NEEDS, Hints
from congruo.readers.holding import Holding
from congruo.readers.keys import Record
from congruo.readers.rereadable import Rereadable
from congruo.readers.units import METRES
from congruo.sources.details import Details
from congruo.sources.source import Chunk, Source

_NO_DETAILS = Details()


class PointFile(Source):
    """`notes`, `advice` and `unit` are known once the file has been read to its end."""

    def __init__(self, path: str, hints: Hints) -> None:
        whole, self._part = parts.in_path(path)
        self.name, self.content = file_name(path), Rereadable(whole)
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
        self.records: list[Record] = []
        self.parts: list[parts.Part] = []
        self.is_on_ground = self.may_be_degrees = self.has_crs = False
        self.is_split_by_default = False
        self.has_records = False
        self.hints = hints if self._part is None else hints.for_a_part()
        self._was_read = self.has_parts = False
        self._set_names: list[str | None] | None = None
        self._held: list[Chunk] | None = None
        self._keeps_details = self._keeps_faces = False
        self._details: dict[str, Details] = {}

    def read(self) -> Iterator[Chunk]:
        with self.opened() as file:
            yield from self._chunks(file) if self._held is None else self._held

    def _chunks(self, file: Opened) -> Iterator[Chunk]:
        takes = FORMATS[file.format].takes.split()
        self.hints.refuse(f"{file.format.upper()} files", (x for x in NEEDS if x not in takes))
        file.is_repeat, file.part = self._was_read, self._part
        file.keeps_details, file.keeps_faces = self._keeps_details, self._keeps_faces
        gathering = Gathering(file)
        has_events = events_file.has_events(file)
        chunks = self._events(file) if has_events else self._sets(file, gathering)
        if self.hints.without:
            chunks = labels.without(chunks, file)
        holding: Holding | None = Holding()
        for chunk in ground.converted(chunks, file):
            is_wanted_again = file.keeps_details and (file.is_rounded or file.has_geometries)
            is_wanted_again |= self._set_names is not None or file.is_on_ground
            if holding and (is_wanted_again or not len(chunk.batch)):
                holding.add(chunk)
            else:
                holding = None
            yield chunk
        self._held = holding.kept_for(self) if holding else None
        if file.keeps_details:
            self._details = {
                name: gathering.details(index, file.kept_points.get(name))
                for index, name in enumerate(self._set_names or [self.name])
                if name is not None
            }
        if not self._was_read:
            self.has_parts = has_events or bool(gathering.names) or self._part is not None
            self.has_crs = file.crs is not None
            self.notes, self.advice, self.records = file.notes, file.advice, file.records
            self.unit, self.is_mesh, self._was_read = file.unit, file.is_mesh, True
            self.is_on_ground, self.may_be_degrees = file.is_on_ground, file.may_be_degrees

    def keep_details(self, faces: bool = True) -> None:
        faces = self._keeps_faces or (faces and not self.hints.points_only)
        if (self._keeps_details, self._keeps_faces) != (True, faces):
            self._keeps_details, self._keeps_faces, self._held = True, faces, None

    def details(self, name: str) -> Details:
        return self._details.get(name, _NO_DETAILS)

    def in_parts(self) -> "PointFile":
        """The same file split, unless the user has said how to take it."""
        hints = self.hints
        if hints.split or hints.whole or hints.frame or hints.by is not None:
            return self
        other = self.with_hints(split=True)
        other.is_split_by_default = True
        return other

    @property
    def has_one_space(self) -> bool:
        """Whether its sets are parts of one scene or map, as frames and records are not."""
        is_cut = self.hints.split and not self.has_records
        return is_cut and self.format != "jsonl" and not self.is_on_ground

    @contextmanager
    def opened(self) -> Iterator[Opened]:
        """An error gains the file's name, and its line."""
        try:
            with self.content.open() as stream:
                if not self._was_read or self.format is None:
                    self.format = detection.format_of(stream, self.content.path, self.hints)
                yield Opened(stream, self.content, self.hints, self.format, is_repeat=True)
        except Error as error:
            line = error.line if isinstance(error, Fault) else None
            called = "row" if self.format in ("xlsx", "npy", "parquet", "gpkg", "shp") else "line"
            raise error.about(f"{self.name}, {called} {line}" if line else self.name) from None

    def detected(self) -> str:
        with self.opened() as file:
            return file.format

    def takes(self, hint: str) -> bool:
        """Whether the hint can have an effect on a file of its format."""
        return hint in FORMATS[self.detected()].takes.split()

    def with_hints(self, **changed: Any) -> "PointFile":
        """The two share their bytes, which a pipe gives once."""
        other = copy(self)
        other._was_read, other._set_names, other._held = False, None, None
        other.hints = replace(self.hints, **changed)
        return other

    def not_one_set(self, names: Sequence[str]) -> Error:
        return invalid(
            f"{self.name} holds {len(names):,} sets, where one is needed; name one, as in "
            + quote(f"{self.name}#{names[0].removeprefix(f'{self.name}#')}", 1000)
        )

    def _events(self, file: Opened) -> Iterator[Chunk]:
        unused = ["columns", "by"] if file.hints.label == "label" else ["columns", "by", "label"]
        file.hints.refuse("point events", unused)
        names: dict[str, None] = {}
        for chunk in events_file.read(file):
            if self._part is None:
                yield chunk
                continue
            names[chunk.set] = None
            if chunk.set == self._part:
                yield chunk._replace(set=self.name)
        if self._part is not None and self._part not in names:
            raise parts.missing(self._part, list(names))

    def _sets(self, file: Opened, gathering: Gathering) -> Iterator[Chunk]:
        own = gathering.names
        found: Iterable[tuple[int, Batch]] = gathering.read()
        if self._set_names is None:
            found = chain(list(islice(found, 1)), found)
            if not (own or self._part or file.hints.frame or FORMATS[file.format].is_loaded_whole):
                yield Chunk(self.name, [])
                yield from (Chunk(self.name, batch) for _, batch in found)
                return
            # No part can be named until all are known: a later one may have the same name.
            held = Holding().all_of(found)
            self._set_names = self._named(own, file)
            self.parts = list(map(parts.Part, own, self._set_names, gathering.first_lines))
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
            file.records.clear()
            again = replace(file, stream=stream, notes=[], advice=[], is_repeat=True)
            yield from Gathering(again).read()

    def _named(self, own: list[str | None], file: Opened) -> list[str | None]:
        """The name of each part's set, or None where another part was chosen."""
        names = parts.distinct_names(own or [None])
        record = FORMATS[file.format].record if file.hints.by is None and file.has_records else None
        self.has_records = record is not None
        chosen = None
        if self._part is not None:
            chosen = parts.index_of(self._part, own or [None], names)
        elif frame := file.hints.frame:
            if frame > len(names):
                problem = f"there is no {record or 'part'} {frame} for "
                raise Fault(None, problem, Argument("frame"), f"; the last is {len(names)}")
            chosen = frame - 1
        elif not own or ((record or self.is_split_by_default) and len(own) == 1):
            chosen = 0
        if chosen is not None:
            if len(names) > 1:
                file.notes.append(f"{record or 'part'} {chosen + 1} of {len(names):,}")
            return [self.name if index == chosen else None for index in range(len(names))]
        self.shared_names = {
            f"{self.name}#{name}": its
            for name, its in zip(names, own, strict=True)
            if its not in (None, name)
        }
        return [f"{self.name}#{name}" for name in names]


def check_one_unit(sources: Iterable[object]) -> None:
    """Raises if files that were read are in different units, such as mm and mils."""
    files = [each for each in sources if isinstance(each, PointFile) and each.unit]
    units = {each.unit: each.name for each in files}
    if len(units) > 1:
        (unit, name), (other_unit, other), *_ = units.items()
        is_on_map = all(each.has_crs for each in files)
        flag = Argument("metres", True) if is_on_map else Argument("unit", unit)
        converts: list[Part] = [flag, " to convert, or "]
        raise invalid(
            f"{name} is in {unit} and {other} is in {other_unit}; pass ",
            *(converts if is_on_map or {unit, other_unit} <= METRES.keys() else []),
            Argument("unit", "ignore"),
            " to take the numbers as they stand",
        )


def check_split(sources: Iterable[object]) -> None:
    """Raises if the user asked to split files and none had parts. Call it after reading them."""
    split = [each for each in sources if isinstance(each, PointFile) and each.hints.split]
    if split and not any(each.has_parts or each.is_split_by_default for each in split):
        by = ("; ", Argument("by"), " cuts it by a column") if split[0].takes("by") else ()
        raise invalid(f"{split[0].name} has no parts for ", Argument("split"), *by)


def check_no_degrees(sources: Iterable[object]) -> None:
    """Raises if a file that was read looks like degrees, where 0.05 would be five kilometres."""
    for each in sources:
        if isinstance(each, PointFile) and each.may_be_degrees:
            raise invalid(
                f"{each.name} looks like longitude and latitude, and a tolerance is never in "
                "degrees; pass ",
                Argument("metres", True),
                ", or if it is not, ",
                Argument("plane", True),
            )
