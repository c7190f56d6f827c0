"""Keeps one of each vertex, by value. Many are sorted in a temporary database, in flat memory."""

import re
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import chain, islice
from typing import TypeAlias

from congruo.errors import Argument, Code, Error
from congruo.points import limits, numbers
from congruo.points.batch import BATCH_POINTS, Batch
from congruo.readers import rows
from congruo.readers.faults import Fault
from congruo.readers.file import Opened

Vertex: TypeAlias = tuple[int | None, Sequence[str]]
"""Its line, in a file that has lines, and its three numerals."""

HELD_VERTICES = 200_000

_PLAIN = re.compile(r"-?(?:0|[1-9][0-9]{0,30})\.[0-9]{1,30}")
_EXACT = Context(prec=limits.DIGITS)


def distinct(file: Opened, vertices: Iterable[Vertex]) -> Iterator[Batch]:
    written, file.is_mesh = 0, True

    def keys() -> Iterator[str]:
        nonlocal written
        for line, (x, y, z) in vertices:
            written += 1
            try:
                yield f"{_canonical(x)} {_canonical(y)} {_canonical(z)}"
            except Error as error:
                place = "" if line else f"vertex {written:,}: "
                raise Fault(line, place, *error.parts, code=error.code) from None

    unique = _once_each(keys())
    while some := list(islice(unique, BATCH_POINTS)):
        block = rows.plain("\n".join(some), " ", 3, range(3))
        yield block or [(tuple(map(_value, key.split())), 1, None) for key in some]
    if not written:
        raise Fault(
            None,
            f"there are no vertices; if this is not {file.format.upper()}, pass ",
            Argument("format"),
        )
    file.notes.append(f"the distinct ones of {written:,} vertices")


@lru_cache(maxsize=1 << 14)
def _canonical(numeral: str) -> str:
    """One spelling for each value, so that 1.50, 15e-1 and 1.5 are the same vertex."""
    if not _PLAIN.fullmatch(numeral):
        if isinstance(value := numbers.parse(numeral), int) or "/" in numeral:
            return str(value)
        numeral = f"{Decimal(numeral).normalize(_EXACT):f}"
    numeral = numeral.rstrip("0").removesuffix(".")
    return "0" if numeral == "-0" else numeral


def _value(canonical: str) -> numbers.Number:
    # Written out in full, a numeral may have more digits than `numbers.parse` allows.
    return numbers.exact(Fraction(canonical))


def _once_each(keys: Iterator[str]) -> Iterator[str]:
    held: dict[str, None] = {}
    while len(held) <= HELD_VERTICES:
        if not (some := dict.fromkeys(islice(keys, BATCH_POINTS))):
            yield from held
            return
        held |= some
    try:
        with closing(sqlite3.connect("")) as database:
            database.execute("CREATE TABLE vertices (key TEXT)")
            while held:
                database.executemany("INSERT INTO vertices VALUES (?)", zip(held))
                held = dict.fromkeys(islice(keys, HELD_VERTICES))
            yield from chain.from_iterable(
                database.execute("SELECT key FROM vertices GROUP BY key")
            )
    except sqlite3.Error as error:
        message = f"its vertices could not be sorted in the temporary folder: {error}"
        raise Fault(None, message, Code.UNAVAILABLE) from None


def three(line: int, words: Sequence[str]) -> Vertex:
    """The vertex in the first three of these words."""
    if len(words) < 3:
        raise Fault(line, f"a vertex has 3 coordinates, and this has {len(words)}")
    return line, words[:3]
