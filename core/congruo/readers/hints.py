"""What a user may say about a file, to settle what the file itself leaves open."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from congruo.errors import Argument, invalid, quote
from congruo.readers import units
from congruo.readers.faults import Fault

NEEDS = {
    **dict.fromkeys(["columns", "label", "by"], "column"),
    "metres": "longitude",
    "encoding": "text",
    "decimal": "choice of decimal mark",
    "unit": "unit",
    "skip": "rows",
    "comment": "choice of comment mark",
    "sheet": "sheet",
    "frame": "frame",
    "layer": "layer",
}
"""What a file must have for each of these hints to have an effect."""


@dataclass(frozen=True, kw_only=True)
class Hints:
    """Each is an argument of `congruo.read`."""

    columns: Sequence[str | int] | None = None
    label: str | int | Sequence[str | int] | None = None
    format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    unit: str | None = None
    skip: str | None = None
    comment: str | None = None
    sheet: str | int | None = None
    frame: int | None = None
    layer: str | None = None
    split: bool = False
    by: str | int | None = None
    metres: bool = False
    without: Sequence[str] = ()
    plane: bool = False
    exact: bool = False
    points_only: bool = False
    whole: bool = False
    key: str | int | None = None
    """This one is an argument of `diff`. `keys.py` tells what it does."""

    def __post_init__(self) -> None:
        if self.columns is not None and len(self.columns) not in (2, 3):
            raise invalid(Argument("columns"), f" takes 2 or 3 columns, not {len(self.columns)}")
        if self.decimal not in (None, ".", ","):
            raise invalid(Argument("decimal"), f" is '.' or ',', not {quote(self.decimal)}")
        if self.unit not in (None, units.IGNORE) and units.named(self.unit) not in units.METRES:
            known = ", ".join([*units.METRES, units.IGNORE])
            raise invalid(Argument("unit"), f" is one of {known}; not {quote(self.unit)}")
        for name in ("frame", "label", "by", "sheet"):
            if isinstance(number := getattr(self, name), int) and number < 1:
                raise invalid(Argument(name), " counts from 1")
        if self.split and self.by is not None:
            raise invalid(Argument("split"), " and ", Argument("by"), " each cut a file; give one")
        for one, other in (("metres", "plane"), ("split", "whole"), ("by", "whole")):
            if getattr(self, one) and getattr(self, other):
                raise invalid(Argument(one), " and ", Argument(other), " disagree; give one")
        if self.metres and self.unit not in (None, units.IGNORE):
            raise invalid(
                Argument("metres"), " reads degrees, which ", Argument("unit"), " cannot convert"
            )
        if self.skip is not None and not re.fullmatch(r"(\d{1,18}(-\d{1,18})?(,|$))+", self.skip):
            raise invalid(Argument("skip"), f" takes lines, such as 1-3,57; not {quote(self.skip)}")
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise invalid(f"there is no encoding {quote(self.encoding)}; try cp1252") from None

    def for_a_part(self) -> "Hints":
        """Naming a part, as in `room.obj#chair`, asks for the file to be split."""
        if self.frame is not None:
            raise invalid(Argument("frame"), " and the # in the path each choose a part; give one")
        return replace(self, split=self.by is None, whole=False)

    def refuse(self, files: str, names: Iterable[str]) -> None:
        """Raises `Fault` if any of these hints is given: it would have no effect on such files."""
        for name in names:
            # Where nothing has a unit, all is as `ignore` asks.
            if (value := getattr(self, name)) and (name, value) != ("unit", units.IGNORE):
                raise Fault(None, f"{files} have no {NEEDS[name]} for ", Argument(name))

    def skips(self, first: int, last: int) -> bool:
        """Whether any line from `first` to `last` is to be passed over."""
        return any(start <= last and first <= end for start, end in self._skipped)

    @cached_property
    def _skipped(self) -> list[tuple[int, int]]:
        spans = re.findall(r"(\d+)(?:-(\d+))?", self.skip or "")
        return [(int(start), int(end or start)) for start, end in spans]
