"""What a header's names say: `PosX`, `Mid X` and `Center-X(mm)` are each an x of some family."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from congruo.errors import Argument, invalid, quote
from congruo.readers import text, units
from congruo.readers.table.vocabulary import COMPASS, INDEX, NOT_A_PLACE, PLACE, is_height

_WORDS = re.compile(r"[A-Z]?[a-zß-ſ]+|[A-ZÀ-Þ]+(?![a-zß-ſ])|[0-9]+|[^\W\d_]+|°")
_FAMILY = f"{PLACE}|mid|center|centre|centroid|ref|pad"
_JOINED = re.compile(f"({_FAMILY})([xyz])|([xyz])({_FAMILY}|mm)")
_REMARK = re.compile(r"(?<=\w)\s*[(\[]([^)\]]*)[)\]]\s*$")
_LETTERS = ("x", "y", "z")


class Axis(NamedTuple):
    which: int
    family: str
    is_crossed: bool = False
    """As in `X (Northing)`: surveyors in many countries call north x."""


@lru_cache(maxsize=4096)
def _parsed(name: str) -> tuple[tuple[str, ...], str | None]:
    """A name's words in lower case, and the unit that ends it."""
    found: list[str] = []
    name = text.legible(name)
    # In `pOSx`, the case of the letters says nothing about where a word ends.
    for part in re.split(r"[\W_]+(?<!°)", name):
        joined = _JOINED.fullmatch(part.lower())
        if joined or units.named(part):
            found += filter(None, joined.groups()) if joined else [part.lower()]
        else:
            found += (word.lower() for word in _WORDS.findall(part))
    if len(found) > 1 and (unit := units.named(found[-1])):
        return tuple(found[: -2 if found[-2] == "in" else -1]), unit
    return tuple(found), None


def words(name: str) -> tuple[str, ...]:
    return _parsed(name)[0]


def plain(name: str) -> str:
    return " ".join(words(name))


def unit(name: str) -> str | None:
    """Also from a remark that starts with it, as in `Elevation (m AHD)`."""
    remark = _REMARK.search(name)
    first = "".join(remark[1].split()[:1]) if remark else ""
    return _parsed(name)[1] or (None if first == "in" else units.named(first))


def is_index(name: str) -> bool:
    return INDEX.fullmatch(plain(name)) is not None


def is_axis(name: str) -> bool:
    return _axis(name) is not None


def is_z(name: str) -> bool:
    return "z" in words(name)


def compass(name: str) -> str | None:
    """For an easting or a northing "grid", and for a longitude or a latitude "globe"."""
    first = axis.family.partition(" ")[0] if (axis := _axis(name)) else None
    return first if first in COMPASS else None


@lru_cache(maxsize=4096)
def _axis(name: str) -> Axis | None:
    rest = [word for word in words(name) if not re.fullmatch(PLACE, word)]
    letters = [word for word in rest if word in _LETTERS]
    if len(letters) == 1 and len(rest) <= 3:
        rest.remove(letters[0])
        if any(map(NOT_A_PLACE.fullmatch, rest)):
            return None
        which = _LETTERS.index(letters[0])
        if which < 2 and (said := _on_compass(rest)) and min(map(len, rest)) > 1:
            return Axis(which, said.family, is_crossed=said.which != which)
        return Axis(which, " ".join(rest))
    return _on_compass(rest)


def _on_compass(rest: list[str]) -> Axis | None:
    for family, spellings in COMPASS.items():
        for index, spelling in enumerate(spellings):
            for word in rest:
                if re.fullmatch(spelling, word) and (len(rest) == 1 or len(word) > 2):
                    others = [each for each in rest if each != word]
                    if len(others) < 3 and not any(map(NOT_A_PLACE.fullmatch, others)):
                        return Axis(index, " ".join([family, *others]))
    return None


def candidates(header: Sequence[str]) -> list[list[int]]:
    """Each way to find x, y and perhaps z among these names."""
    return _candidates(header) or _candidates(list(map(_without_remark, header)))


def _candidates(header: Sequence[str]) -> list[list[int]]:
    families: dict[str, list[list[int]]] = defaultdict(lambda: [[], [], []])
    crossed = set()
    for column, name in enumerate(header):
        if axis := _axis(name):
            families[axis.family][axis.which].append(column)
            crossed |= {column} if axis.is_crossed else set()
    found = []
    for family, (xs, ys, zs) in families.items():
        zs = zs or _heights(header, family, families)
        pairs = list(zip(xs, ys, strict=False))
        if len(pairs) == 1:
            found += [[x, y, *z] for x in xs for y in ys for z in [[z] for z in zs] or [[]]]
        else:
            found += [[x, y, *zs[index : index + 1]] for index, (x, y) in enumerate(pairs)]
    return found + [[y, x, *z] for x, y, *z in found if x in crossed]


def _heights(header: Sequence[str], family: str, families: dict[str, list[list[int]]]) -> list[int]:
    """The columns that may be the z of a family that has none under its own name."""
    if "" in families and not families[""][0] and families[""][2]:
        return families[""][2]
    taken = {z for xs, _, zs in families.values() if xs for z in zs}
    is_on_map = family.partition(" ")[0] in COMPASS
    found = [
        column
        for column, name in enumerate(header)
        if column not in taken and is_height(words(_without_remark(name)), is_on_map)
    ]
    return [c for c in found if len(words(header[c])) == 1] or found


def _without_remark(name: str) -> str:
    remark = _REMARK.search(name)
    if remark is None or any(map(NOT_A_PLACE.fullmatch, words(remark[1]))):
        return name
    return name[: remark.start()]


def order(header: Sequence[str]) -> list[int] | None:
    """The places of x, y and perhaps z, if each of these few names says which it is.

    They need be of no one family, as with `y_top, x_left`; or may differ only there, as `cy, cx`.
    """
    said = [axis.which if (axis := _axis(name)) else -1 for name in header]
    if -1 in said and len(set(map(len, header))) == 1:
        differing = [each for each in zip(*map(str.lower, header), strict=True) if len({*each}) > 1]
        said = ["xyz".find(letter) for letter in differing[0]] if len(differing) == 1 else said
    if sorted(said) != list(range(len(header))):
        return None
    return [said.index(which) for which in range(len(said))]


def are_generic(names: Sequence[str]) -> bool:
    """Whether names such as a, b, c or V1, V2, V3 say no more than a missing header would."""
    stems = {re.sub(r"[0-9]+$", "", name).lower() for name in names}
    return len(stems) == 1 or all(len(stem) <= 1 for stem in stems)


def matching(wanted: str | int, header: Sequence[str]) -> list[int]:
    """The columns of this name: exactly, else in any case, else with any spacing or unit."""
    if isinstance(wanted, int):
        return []
    for key in (str, str.casefold, lambda name: "".join(words(name)) or name):
        goal = key(text.legible(wanted).strip())
        if found := [i for i, name in enumerate(header) if key(text.legible(name)) == goal]:
            return found
    return []


def listed(label: str | int | Sequence[str | int] | None, header: Iterable[str]) -> list[str | int]:
    """The names in a `label` such as `Ref,Val`, unless one column has that very name."""
    if isinstance(label, str):
        is_one = label.casefold() in map(str.casefold, header)
        return [label] if is_one else [each.strip() for each in label.split(",")]
    return [label] if isinstance(label, int) else list(label or ())


def labels(
    label: str | int | Sequence[str | int] | None, header: Sequence[str], width: int
) -> list[int]:
    return [column(each, header, width, "label") for each in listed(label, header)]


def column(wanted: str | int, header: Sequence[str], width: int, argument: str) -> int:
    """The index of a column that the user named, or numbered from 1. Raises `Error`."""
    name = str(wanted).strip()
    if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= width:
        return int(name) - 1
    found = matching(wanted, header)
    if len(found) == 1:
        return found[0]
    if found:
        numbers = " and ".join(str(index + 1) for index in found)
        raise invalid(
            f"columns {numbers} are all named {quote(name)}; give ", Argument(argument), " a number"
        )
    there = ", ".join(quote(text.legible(each), 30) for each in header[:40])
    raise invalid(
        f"there is no column {quote(name)} for ",
        Argument(argument),
        "; ",
        (f"there are {there}" if header else f"there are {width}, with numbers and no names"),
    )
