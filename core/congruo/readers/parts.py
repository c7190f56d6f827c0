"""Files that hold many sets. A reader yields a `StartOfPart`, and then that part's points."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from congruo.errors import quote
from congruo.points.batch import Batch
from congruo.readers import rows, text
from congruo.readers.faults import Fault
from congruo.readers.rereadable import STANDARD_INPUT
from congruo.readers.rows import Numerals
from congruo.sources.details import Details

_LONGEST_NAME = 200


@dataclass(frozen=True, slots=True)
class StartOfPart:
    """A reader that yields any of these yields one before its first point."""

    name: str | None = None
    resumes: bool = False
    """Whether an earlier part of this name goes on here, as with the values of a column."""
    line: int = 0
    """Where a molecule's record starts."""


class Part(NamedTuple):
    own_name: str | None
    set: str | None
    """None if another part was chosen."""
    line: int


Item: TypeAlias = "StartOfPart | Numerals | Batch | Details"


def by_value(points: Iterable[tuple[str, Numerals]]) -> Iterator[Item]:
    """A part for each value, in whatever order their points come."""
    for some in rows.in_lists(points, batches=8):
        grouped: dict[str, list[Numerals]] = {}
        for value, point in some:
            grouped.setdefault(value, []).append(point)
        for value, theirs in grouped.items():
            yield StartOfPart(value, resumes=True)
            yield from theirs


def distinct_names(own: Sequence[str | None]) -> list[str]:
    """Each part's own name if no other part has it, and otherwise its number from 1."""
    uses = Counter(own)
    names = [
        name if name and uses[name] == 1 and len(name) <= _LONGEST_NAME else str(number)
        for number, name in enumerate(own, 1)
    ]
    if len(set(names)) == len(names):
        return names
    # One part's own name is another's number.
    return [str(number) if name.isdecimal() else name for number, name in enumerate(names, 1)]


def index_of(wanted: str, own: Sequence[str | None], names: Sequence[str]) -> int:
    """A number selects a named part too, unless some parts have numbers for names."""
    if (wanted := text.legible(wanted)) in names:
        return names.index(wanted)
    numbers = [str(number) for number in range(1, len(names) + 1)]
    if wanted in numbers and not any(name and name.isdecimal() for name in own):
        return numbers.index(wanted)
    if sharing := [name for name, its in zip(names, own, strict=True) if its == wanted]:
        problem = f"{len(sharing):,} parts are named {quote(wanted)}; choose from {_some(sharing)}"
        raise Fault(None, problem)
    raise missing(wanted, names)


def missing(wanted: str, names: Sequence[str]) -> Fault:
    return Fault(None, f"there is no part {quote(wanted)}; the file has {_some(names)}")


def in_path(path: str) -> tuple[str, str | None]:
    """The file and the part in `path#part`. A file whose own name has a `#` comes first."""
    if "#" in path and not os.path.lexists(path):
        for at in reversed([index for index, each in enumerate(path[:-1]) if each == "#"]):
            if path[:at] == STANDARD_INPUT or os.path.lexists(path[:at]):
                return path[:at], path[at + 1 :]
    return path, None


def _some(names: Sequence[str]) -> str:
    return text.listed([f"#{name}" for name in names], 6)
