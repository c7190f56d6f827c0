"""The chemical elements, so that `CL`, `Cl` and `17` are one label."""

from congruo.readers import text

NOTE = "labelled by element"

_ELEMENTS = """
H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr
Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb
Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf
Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og
"""
SYMBOLS = {
    spelling: symbol
    for number, symbol in enumerate(_ELEMENTS.split(), 1)
    for spelling in (str(number), symbol.lower())
}


def label(word: str) -> str:
    """The element's symbol, or the word as it stands if it names none. Raises `Error`."""
    return SYMBOLS.get(word.lower()) or text.label(word)
