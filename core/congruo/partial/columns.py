"""Which cells differ between rows of one name. A column of angles turns with the motion."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from itertools import chain

from congruo.algebra.motion import Motion
from congruo.protocol import interrupt
from congruo.readers.keys import Record

_UNITS = "( (deg|degrees?|rad|radians?|gon))?"
_ANTICLOCKWISE = re.compile(f"(rot(ation)?|angle|orient(ation)?|theta|yaw)( ?z)?{_UNITS}")
_CLOCKWISE_FROM_NORTH = re.compile(f"(heading|bearing|azimuth){_UNITS}")
_NUMERAL = re.compile(r"([-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]{1,2})?) ?°?")
_ROUNDING = 1e-9


def headings(a: Iterable[Record], b: Iterable[Record]) -> tuple[dict[str, str], list[str]]:
    """Pairs a's headings with b's, whatever their case. Also lists those that only one has."""
    ours, theirs = (dict.fromkeys(chain.from_iterable(x.cells for x in each)) for each in (a, b))
    folded = {each.casefold(): each for each in theirs if each not in ours}
    shared = {x: x if x in theirs else folded.get(x.casefold(), "") for x in ours}
    shared = {heading: partner for heading, partner in shared.items() if partner in theirs}
    return shared, sorted((ours.keys() - shared.keys()) | (theirs.keys() - shared.values()))


def changes(
    pairs: dict[int, tuple[Record, Record]], shared: dict[str, str], motion: Motion, slant: float
) -> dict[int, dict[str, tuple[str | None, str | None]]]:
    """For each pair of rows that differs, the old and the new value of each cell that does.

    `slant` is how far the motion's turn may be off, in radians.
    """
    found: dict[int, dict[str, tuple[str | None, str | None]]] = defaultdict(dict)
    for heading, partner in shared.items():
        interrupt.check()
        are_alike = _turning(heading, motion, slant) or _are_equal
        for row, (old, new) in pairs.items():
            if not are_alike(*(cells := (old.cells.get(heading, ""), new.cells.get(partner, "")))):
                found[row][heading] = cells
    for row, (old, new) in pairs.items():
        if old.label != new.label and row not in found:
            found[row]["label"] = old.label, new.label
    return found


def _are_equal(old: str, new: str) -> bool:
    """A spreadsheet saves 1.50 as 1.5."""
    return old == new or ((number := _number(old)) is not None and number == _number(new))


def _number(cell: str) -> Decimal | None:
    numeral = _NUMERAL.fullmatch(cell)
    # A comma before three digits may group thousands.
    if numeral is None or re.search(r"^[-+]?[1-9][0-9]{0,2},[0-9]{3}$", numeral[1]):
        return None
    return Decimal(numeral[1].replace(",", "."))


def _turning(heading: str, motion: Motion, slant: float) -> Callable[[str, str], bool] | None:
    """For a column of angles, a test of whether two cells agree once the turn is allowed for.

    None for any other column, and for a motion that tips the z axis over.
    """
    heading = " ".join(re.findall("[a-z]+", heading.lower()))
    is_compass = bool(_CLOCKWISE_FROM_NORTH.fullmatch(heading))
    (xx, xy, *_), (yx, yy, *_), *_ = ([float(x) for x in row] for row in motion.matrix)
    is_level = math.hypot(*motion.matrix[-1][:2]) <= slant or len(motion.matrix) == 2
    if not (is_level and (is_compass or _ANTICLOCKWISE.fullmatch(heading))):
        return None
    circle = math.tau if " rad" in heading else 400 if " gon" in heading else 360
    turn, sense = math.atan2(yx, xx) / math.tau * circle, math.copysign(1, xx * yy - xy * yx)
    if is_compass:
        turn = (1 - sense) * circle / 4 - turn
    # Only a turn by whole right angles leaves nothing for the writer to round.
    is_round = not turn or (not xx * yx and circle != math.tau)

    def are_alike(old: str, new: str) -> bool:
        angles = [_number(each.replace(",", ".")) for each in (old, new)]
        if angles[0] is None or angles[1] is None:
            return old == new
        step = min(10.0 ** int(each.as_tuple().exponent) for each in angles if each is not None)
        gap = math.remainder(sense * float(angles[0]) + turn - float(angles[1]), circle)
        return abs(gap) <= (slant / math.tau + _ROUNDING) * circle + (0 if is_round else step)

    return are_alike
