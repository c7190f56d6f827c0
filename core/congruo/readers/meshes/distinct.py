"""Keeps one of each vertex, by value. Many are sorted in the temporary folder, in flat memory."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from functools import lru_cache
from itertools import chain, islice
from typing import Any, TypeAlias

from gmpy2 import mpq, remove

from congruo.errors import Argument, Error
from congruo.points import numbers
from congruo.points.batch import BATCH_POINTS, Batch, unweighted
from congruo.protocol.sorter import Sorter, SortingSpace
from congruo.readers import rows
from congruo.readers.faults import Fault
from congruo.readers.file import Opened

Vertex: TypeAlias = tuple[int | None, Sequence[str]]
"""Its line, in a file that has lines, and its numerals."""

HELD_VERTICES = 200_000

_PLAIN = re.compile(r"-?(?:0|[1-9][0-9]{0,30})\.[0-9]{1,30}")


def keys(file: Opened, vertices: Iterable[Vertex]) -> Iterator[str]:
    """Each vertex as text that is the same wherever its value is."""
    written, file.is_mesh, file.is_rounded = 0, True, True
    for line, numerals in vertices:
        written += 1
        if file.keeps_details and not file.digits.float_bytes:
            file.digits.see(numerals)
        try:
            yield " ".join(map(_canonical, numerals))
        except Error as error:
            place = "" if line else f"vertex {written:,}: "
            raise Fault(line, place, *error.parts, code=error.code) from None
    if not written:
        raise Fault(
            None,
            f"there are no vertices; if this is not {file.format.upper()}, pass ",
            Argument("format"),
        )
    note_vertices(file, written)


def batches(keys: Iterable[str]) -> Iterator[Batch]:
    """One point for each distinct key: in their order, unless they are too many to hold."""
    rest = iter(keys)
    held: dict[str, None] = {}
    while len(held) <= HELD_VERTICES:
        if not (some := dict.fromkeys(islice(rest, BATCH_POINTS))):
            yield from parsed(held)
            return
        held |= some
    with closing(SortingSpace()) as space:
        sorter = Sorter(space)
        for batch in parsed(chain(held, rest)):
            sorter.absorb(batch)
        yield from map(unweighted, sorter.batches())


def note_vertices(file: Opened, count: int) -> None:
    whole = f"the distinct ones of {count:,} vertices"
    file.notes.append("distinct vertices" if file.hints.split else whole)


def note_unused(file: Opened, count: int) -> None:
    if count:
        file.notes.append(f"left out {count:,} of the file's vertices, which no face uses")


def spelled(value: Any) -> str:
    """A rational's one spelling: a plain decimal where it has one, and otherwise a ratio."""
    numerator, denominator = value.numerator, value.denominator
    if denominator == 1:
        return str(numerator)
    rest, fives = remove(denominator, 5)
    if rest & (rest - 1):
        return f"{numerator}/{denominator}"
    places = max(fives, rest.bit_length() - 1)
    digits = str(abs(numerator) * 10**places // denominator).rjust(places + 1, "0")
    return f"{'-' * (numerator < 0)}{digits[:-places]}.{digits[-places:]}"


@lru_cache(maxsize=1 << 14)
def _canonical(numeral: str) -> str:
    """So that 1.50, 15e-1, 3/2 and 1.5 are the same vertex."""
    if not _PLAIN.fullmatch(numeral):
        return spelled(numbers.parse(numeral))
    numeral = numeral.rstrip("0").removesuffix(".")
    return "0" if numeral == "-0" else numeral


def parsed(keys: Iterable[str]) -> Iterator[Batch]:
    for some in rows.in_lists(keys):
        width = some[0].count(" ") + 1
        block = rows.plain("\n".join(some), " ", width, range(width))
        # Written out in full, a numeral may have more digits than `numbers.parse` allows.
        points = (map(numbers.exact, map(mpq, key.split())) for key in some)
        yield block or [(tuple(point), 1, None) for point in points]


def three(line: int, words: Sequence[str]) -> Vertex:
    """The vertex in the first three of these words."""
    if len(words) < 3:
        raise Fault(line, f"a vertex has 3 coordinates, and this has {len(words)}")
    return line, words[:3]
