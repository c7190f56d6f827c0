"""What every format's reader is given, and the account that it keeps of what was read."""

import re
from dataclasses import dataclass, field
from typing import BinaryIO, TypeAlias

from congruo.errors import Argument, Part
from congruo.readers.faults import Fault
from congruo.readers.hints import Hints
from congruo.readers.keys import Record
from congruo.readers.rereadable import Rereadable
from congruo.sources.digits import Digits

Advice: TypeAlias = tuple[Part, ...]

LON_LAT = "OGC:CRS84"
_IN_DEGREES = (4326, 4979, 4258, 4269)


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
    is_crs_assumed: bool = False
    """Whether only the format's standard names the system, and not the file itself."""
    is_on_ground: bool = False
    may_be_degrees: bool = False
    """Whether the points look like longitude and latitude, though nothing says that they are."""
    has_geometries: bool = False
    is_rounded: bool = False
    """Whether it holds a mesh, a molecule or places on the ground, whose numbers are not exact."""
    part: str | None = None
    """The one that the path names."""
    has_records: bool = True
    """False where a format of records gave the parts of one record instead."""
    keeps_details: bool = False
    keeps_faces: bool = False
    digits: Digits = field(default_factory=Digits)
    step: float | None = None
    """Between neighbouring numbers, in the points' unit, if those were converted."""
    records: list[Record] = field(default_factory=list)
    kept_points: dict[str, bytearray] = field(default_factory=dict)
    """For each set with lines, a byte for each point, which is 0 if that was left out."""

    def name_srid(self, srid: int) -> None:
        """Notes the reference system that one geometry declares. 0 means that it declares none."""
        if not srid:
            return
        crs = LON_LAT if srid in _IN_DEGREES else f"EPSG:{srid}"
        is_converted = self.hints.metres or (LON_LAT in (crs, self.crs) and not self.hints.plane)
        if self.crs not in (None, crs) and is_converted:
            raise Fault(None, "its geometries are in several coordinate reference systems")
        self.crs = crs

    def advise(self, *parts: Part) -> None:
        self.advice.append(parts)

    def read_as_one(self, count: int, parts: str) -> None:
        """Tell the user that so many `parts`, such as "groups", were read as one set."""
        if count > 1 and not (self.hints.whole or self.hints.split) and self.hints.by is None:
            self.advise(
                f"its {count:,} {parts} were read as one set; ",
                Argument("split", True),
                " gives a set for each",
            )


def file_name(path: str) -> str:
    """The path as valid text, for a set's name: a byte that is not UTF-8 is spelled `\\xe9`."""
    spelled = re.sub("[\udc80-\udcff]", lambda kept: f"\\x{ord(kept[0]) & 0xFF:02x}", path)
    return spelled.encode(errors="backslashreplace").decode()
