"""Prepares a line for splitting, where its separators are mixed or stand inside a geometry."""

import re

from congruo.readers.geometry import WKT_START
from congruo.readers.table.row import is_geometry

_STAND_IN = "\ue000"
_WKT = re.compile(rf"\b{WKT_START}")
_BRACKET = re.compile(r"[()]")
_QUOTED = re.compile(r'("[^"]*")')
_OTHER_SEPARATOR = r"[\t;|]|[,:](?=\s|$)"
_IN_BRACKETS = re.compile(r"([^()\[\]{}]*)[(\[{]+([^()\[\]{}]*)[)\]}]+([^()\[\]{}]*)")


def without_geometries(line: str) -> tuple[str, list[str]]:
    """The line with one character in the place of each WKT, and those. Few writers quote them."""
    if ("(" not in line and "EMPTY" not in line) or _STAND_IN in line:
        return line, []
    spans, found, done = [], [], 0
    while start := _WKT.search(line, done):
        end = _closed(line, start.end()) if start[0].endswith("(") else start.end()
        if end is None:
            break
        if is_geometry(wkt := line[start.start() : end]):
            spans += [line[done : start.start()], _STAND_IN]
            found.append(wkt)
        else:
            spans.append(line[done:end])
        done = end
    return ("".join([*spans, line[done:]]), found) if found else (line, [])


def with_geometries(cells: list[str], geometries: list[str]) -> list[str]:
    if not geometries:
        return cells
    remaining = iter(geometries)
    return [re.sub(_STAND_IN, lambda _: next(remaining, _STAND_IN), each) for each in cells]


def with_one_separator(line: str, separator: str) -> str:
    """`P1<tab>(1.5, 2.5);` as `P1,1.5, 2.5`."""
    body, own = line.rstrip("\n"), re.escape(separator)
    # Accountants write -2.5 as (2.5), so brackets count only around several numbers.
    if (match := _IN_BRACKETS.fullmatch(body)) and separator in match[2].strip():
        body = f"{match[1]}\0{match[2]}\0{match[3]}"
    spans = _QUOTED.split(body)
    spans[::2] = [re.sub(f"(?!{own})(?:{_OTHER_SEPARATOR})", "\0", each) for each in spans[::2]]
    body = re.sub(rf"(?:{own} *)?\0[ \0]*(?:{own}(?: *\0)*)?", "\0", "".join(spans))
    return body.strip(" \0").replace("\0", separator) + "\n" * line.endswith("\n")


def _closed(line: str, start: int) -> int | None:
    """Where the bracket that opens just before `start` has closed."""
    depth = 1
    for bracket in _BRACKET.finditer(line, start):
        depth += 1 if bracket[0] == "(" else -1
        if depth == 0:
            return bracket.end()
    return None
