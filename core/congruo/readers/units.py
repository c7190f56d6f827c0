"""Units that stand after a number, in a header or in a title. Lengths convert exactly."""

from fractions import Fraction

IGNORE = "ignore"

METRES = {
    "Å": Fraction(1, 10**10),
    "nm": Fraction(1, 10**9),
    "µm": Fraction(1, 10**6),
    "mm": Fraction(1, 1000),
    "cm": Fraction(1, 100),
    "m": Fraction(1),
    "km": Fraction(1000),
    "mil": Fraction(254, 10**7),
    "in": Fraction(254, 10**4),
    "ft": Fraction(3048, 10**4),
}

_SPELLINGS = {
    "Å": "å angstrom angstroms",
    "nm": "nm",
    "µm": "µm μm um micron microns",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "cm": "cm centimeter centimeters centimetre centimetres",
    "m": "m meter meters metre metres",
    "km": "km kilometer kilometers kilometre kilometres",
    "mil": "mil mils thou",
    "in": 'in inch inches " ″',
    "ft": "ft foot feet",
    "px": "px pixel pixels",
    "pt": "pt",
    "°": "° º deg degree degrees",
}
_UNITS = {spelling: unit for unit, all_of in _SPELLINGS.items() for spelling in all_of.split()}


def named(text: str) -> str | None:
    """The unit that this text spells, if any."""
    return _UNITS.get(text.lower())
