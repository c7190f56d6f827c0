"""What a header's names say: `PosX`, `Mid X` and `Center-X(mm)` are each an x of some family."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from congruo.errors import Argument, invalid, quote
from congruo.readers import text, units

_WORDS = re.compile(r"[A-Z]?[a-zß-ÿ]+|[A-ZÀ-Þ]+(?![a-zß-ÿ])|[0-9]+|[^\W\d_]+|°")
_PLACE = "pos|position|coord|coords|coordinate|coordinates|koordinate|loc|location|point|axis|value"
_FAMILY = f"{_PLACE}|mid|center|centre|centroid|ref|pad"
_JOINED = re.compile(f"({_FAMILY})([xyz])|([xyz])({_FAMILY}|mm)")
_NOT_A_PLACE = re.compile(
    "size|dim|scale|normal|norm|n|v|vel|velocity|speed|force|rot|rotation|angle|err|error|sigma"
    "|sd|std|stdev|var|accuracy|width|length|flip|mirror|score"
)
_COMPASS = {
    "grid": (
        "e|east|easting|eastings|rechtswert|ostwert",
        "n|north|northing|northings|hochwert|nordwert",
    ),
    "globe": ("lon|long|lng|longitude", "lat|latitude"),
}
_ELEVATION = re.compile("elev|elevation|alt|altitude")
_HEIGHT = re.compile("h|height|höhe|hoehe|level")
_INDEX = re.compile(
    r"|id|index|idx|no|nr|num|number|name|label|node|unnamed 0|(point|pt|node) (id|no|nr|number)"
    "|point|pt"
)


class Axis(NamedTuple):
    which: int
    family: str


@lru_cache(maxsize=4096)
def _parsed(name: str) -> tuple[tuple[str, ...], str | None]:
    """A name's words in lower case, and the unit that ends it."""
    words: list[str] = []
    name = text.legible(name)
    # In `pOSx`, the case of the letters says nothing about where a word ends.
    for part in re.split(r"[\W_]+(?<!°)", name):
        joined = _JOINED.fullmatch(part.lower())
        if joined or units.named(part):
            words += filter(None, joined.groups()) if joined else [part.lower()]
        else:
            words += (word.lower() for word in _WORDS.findall(part))
    if len(words) > 1 and (unit := units.named(words[-1])):
        return tuple(words[: -2 if words[-2] == "in" else -1]), unit
    return tuple(words), None


def unit(name: str) -> str | None:
    return _parsed(name)[1]


def is_index(name: str) -> bool:
    return _INDEX.fullmatch(" ".join(_parsed(name)[0])) is not None


def _axis(name: str) -> Axis | None:
    words = _parsed(name)[0]
    rest = [word for word in words if not re.fullmatch(_PLACE, word)]
    letters = [word for word in rest if word in ("x", "y", "z")]
    if len(letters) == 1 and len(rest) <= 3:
        rest.remove(letters[0])
        if any(map(_NOT_A_PLACE.fullmatch, rest)):
            return None
        return Axis("xyz".index(letters[0]), " ".join(rest))
    for family, spellings in _COMPASS.items():
        for index, spelling in enumerate(spellings):
            for word in rest:
                if re.fullmatch(spelling, word) and (len(rest) == 1 or len(word) > 2):
                    others = [each for each in rest if each != word]
                    if len(others) < 3 and not any(map(_NOT_A_PLACE.fullmatch, others)):
                        return Axis(index, " ".join([family, *others]))
    return None


def candidates(header: Sequence[str]) -> list[list[int]]:
    """Each way to find x, y and perhaps z among these names."""
    families: dict[str, list[list[int]]] = defaultdict(lambda: [[], [], []])
    for column, name in enumerate(header):
        if axis := _axis(name):
            families[axis.family][axis.which].append(column)
    found = []
    for family, (xs, ys, zs) in families.items():
        zs = zs or _heights(header, family, families)
        pairs = list(zip(xs, ys, strict=False))
        if len(pairs) == 1:
            found += [[x, y, *z] for x in xs for y in ys for z in [[z] for z in zs] or [[]]]
        else:
            found += [[x, y, *zs[index : index + 1]] for index, (x, y) in enumerate(pairs)]
    return found


def _heights(header: Sequence[str], family: str, families: dict[str, list[list[int]]]) -> list[int]:
    """The columns that may be the z of a family that has none under its own name."""
    if "" in families and not families[""][0] and families[""][2]:
        return families[""][2]
    # Beside a plain x and y, a height is more likely that of a part or a box.
    on_a_map = family.partition(" ")[0] in _COMPASS
    plain = [" ".join(_parsed(name)[0]) for name in header]
    return [
        column
        for column, name in enumerate(plain)
        if _ELEVATION.fullmatch(name) or (on_a_map and _HEIGHT.fullmatch(name))
    ]


def are_generic(names: Sequence[str]) -> bool:
    """Whether names such as a, b, c or V1, V2, V3 say no more than a missing header would."""
    stems = {re.sub(r"[0-9]+$", "", name).lower() for name in names}
    return len(stems) == 1 or all(len(stem) <= 1 for stem in stems)


def matching(wanted: str | int, header: Sequence[str]) -> list[int]:
    """The columns of this name: exactly, else in any case, else with any spacing or unit."""
    if isinstance(wanted, int):
        return []
    for key in (str, str.casefold, lambda name: "".join(_parsed(name)[0]) or name):
        goal = key(text.legible(wanted).strip())
        if found := [i for i, name in enumerate(header) if key(text.legible(name)) == goal]:
            return found
    return []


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
