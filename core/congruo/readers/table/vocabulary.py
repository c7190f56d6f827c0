"""The words that headers use. A word that is missing here never makes a column a coordinate."""

import re
from collections.abc import Iterable, Sequence

PLACE = "pos|position|coord|coords|coordinate|coordinates|koordinate|loc|location|point|axis|value"
NOT_A_PLACE = re.compile(
    "size|dim|scale|normal|norm|n|v|vel|velocity|speed|force|rot|rotation|angle|err|error|sigma"
    "|sd|std|stdev|var|accuracy|width|length|flip|mirror|score"
)
COMPASS = {
    "grid": (
        "e|east|easting|eastings|rechtswert|ostwert|ost|este|leste|est",
        "n|north|northing|northings|hochwert|nordwert|nord|norte",
    ),
    "globe": ("lon|long|lng|longitude|longitud", "lat|latitude|latitud"),
}
INDEX = re.compile(
    r"|id|index|idx|no|nr|num|number|name|label|node|unnamed 0|(point|pt|node) (id|no|nr|number)"
    "|point|pt"
)
GEOMETRY = re.compile("geometry|geom|the geom|wkt|wkb geometry")

_ELEVATION = "elev|elevation|alt|altitude"
_HEIGHT = "h|height|höhe|hoehe|level"
_SURVEYED = "rl|ht|hgt|up|kote|cota|quota|altura|altitud|hauteur|hoogte"
_DATUM = re.compile(
    "z|m|ft|ground|reduced|ortho|orthometric|ellipsoid|ellipsoidal|above|sea"
    "|ahd|a?m?sl|masl|navd|88|odn|aod|m?od|nh?n|nap"
)
_VERTICAL = re.compile(
    f"{_ELEVATION}|{_HEIGHT}|{_SURVEYED}|z+|ele|el|elv|masl|msl|vertical|down|depth|tiefe"
    "|profondeur|profundidad|élévation|elevación|altezza|höjd|høyde|korkeus|výška|wysokość"
    "|высота|高程|高度|標高"
)
_OF_A_BOX = re.compile("h|height|höhe|hoehe|depth|tiefe")
_BOX = re.compile("w|width|breite|length|rot|rotation|footprint|package|designator")
_ATTRIBUTE = re.compile(
    f"{NOT_A_PLACE.pattern}|{INDEX.pattern[1:]}|{_BOX.pattern}|fid|order|code|type|class|kind|layer"
    "|side|group|cluster|category|flag|val|value|weight|mass|charge|intensity|confidence|conf|prob"
    "|probability|likelihood|quality|precision|acc|rms|[hvp]dop|t|time|timestamp|date|year|age"
    "|duration|temp|temperature|pressure|r|radius|d|dia|diameter|drill|thickness|area|volume"
    "|perimeter|distance|dist|chainage|offset|theta|phi|heading|bearing|azimuth|dip|slope|yaw"
    "|orientation|pitch|roll|red|green|blue|rgb|alpha|colou?r|population|pop|density|price|cost"
    "|demand|capacity|mag|magnitude|rain|rainfall|ppm|concentration|percent|rate|ratio|x|y"
)


def is_height(words: Sequence[str], is_on_map: bool) -> bool:
    """Beside a plain x and y, a height is more likely that of a part or a box."""
    names = f"{_ELEVATION}|{_HEIGHT}|{_SURVEYED}" if is_on_map else _ELEVATION
    rest = [word for word in words if not _DATUM.fullmatch(word)]
    return bool(re.fullmatch(names, " ".join(rest))) if rest else "z" in words


def says_vertical(words: Sequence[str]) -> bool:
    return any(map(_VERTICAL.fullmatch, words))


def may_be_height(words: Sequence[str], header: Iterable[Sequence[str]]) -> bool:
    vertical = [word for word in words if _VERTICAL.fullmatch(word)]
    if not vertical or is_attribute(words):
        return False
    has_box = any(_BOX.fullmatch(word) for name in header for word in name)
    return not (has_box and all(map(_OF_A_BOX.fullmatch, vertical)))


def is_attribute(words: Sequence[str]) -> bool:
    """Whether the name is plainly that of something other than a third coordinate."""
    if says_vertical(words):
        words = [word for word in words if not re.fullmatch(f"{PLACE}|val|pt|node", word)]
        return any(map(_ATTRIBUTE.fullmatch, words))
    return not words or any(map(_ATTRIBUTE.fullmatch, words))
