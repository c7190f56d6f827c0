"""How a bridge turns its topic's records into points."""

import re
import shlex
from dataclasses import dataclass

from congruo.errors import invalid, quote
from congruo.points import limits

_SCALE = re.compile(r"-?[0-9]{1,3}")
_NOT_UTF8 = re.compile(r"[\ud800-\udfff]")


@dataclass(frozen=True)
class Flags:
    by: str | None = None
    columns: tuple[str, ...] = ()
    geometry: str | None = None
    label: str | None = None
    append: bool = False
    op: str | None = None
    scale: str | None = None
    decimal_strings: bool = False
    set_prefix: str = ""
    plane: bool = False
    srid: int | None = None
    sweep: bool | None = None
    """Whether the rows that a table snapshot omits are gone. None if nobody has said."""

    def __post_init__(self) -> None:
        if bool(self.columns) == (self.geometry is not None):
            raise invalid("say where the points are, with either --columns X,Y[,Z] or --geometry")
        if self.columns and not len(self.columns) == len(set(self.columns)) in (2, 3):
            raise invalid("--columns names 2 or 3 different fields, as in --columns x,y")
        if "" in (self.by, self.geometry, self.label, self.op, *self.columns):
            raise invalid("the name of a field cannot be empty")
        if self.append and self.op:
            raise invalid("pass either --append or --op")
        if self.scale and self.decimal_strings:
            raise invalid("pass either --scale or --decimal-strings")
        if self.srid is not None and not 0 < self.srid < 10**9:
            raise invalid("--srid is the number of a coordinate system, such as 4326")
        if self.plane and self.srid:
            raise invalid("pass either --plane or --srid")
        if len(self.set_prefix.encode(errors="replace")) >= limits.TEXT_BYTES:
            raise invalid(f"--set-prefix must be shorter than {limits.TEXT_BYTES:,} bytes")
        self.scales()
        if _NOT_UTF8.search(str(self)):
            raise invalid("the name of a field, and a prefix, must be UTF-8 text")

    @property
    def has_rows(self) -> bool:
        """Whether a record's key names a row, which the record replaces."""
        return not self.append and self.op is None

    @property
    def system(self) -> str:
        """The flag that says whether coordinates are degrees. Each partition's state stores it."""
        return "--plane" if self.plane else f"--srid {self.srid}" if self.srid else ""

    def scales(self) -> dict[str, int]:
        """By column, from `3` or `x=3,y=2`."""
        if self.scale is None:
            return {}
        if self.columns and _SCALE.fullmatch(self.scale):
            return dict.fromkeys(self.columns, int(self.scale))
        pairs = [part.strip().rpartition("=")[::2] for part in self.scale.split(",")]
        if not all(column in self.columns and _SCALE.fullmatch(scale) for column, scale in pairs):
            raise invalid(
                f"--scale is one number, or one for some of --columns, as in x=3,y=2; "
                f"not {quote(self.scale)}"
            )
        return {column: int(scale) for column, scale in pairs}

    def __str__(self) -> str:
        """The flags that decide what a record means, spelled one way.

        The checkpoint stores this.
        """
        given = {
            "--by": self.by,
            "--columns": ",".join(self.columns),
            "--geometry": self.geometry,
            "--label": self.label,
            "--op": self.op,
            "--set-prefix": self.set_prefix,
            "--scale": ",".join(f"{name}={n}" for name, n in sorted(self.scales().items())),
        }
        words = [word for flag, value in given.items() if value for word in (flag, value)]
        return shlex.join(words + ["--append"] * self.append)
