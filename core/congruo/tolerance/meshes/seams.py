"""After an exact "no": is one mesh the other, moved and saved again?"""

import math
from dataclasses import dataclass

from gmpy2 import mpq

from congruo.protocol import driver
from congruo.protocol.driver import LocalSet
from congruo.protocol.outcomes import Outcome
from congruo.protocol.passes import Algorithm, Reading
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.meshes.decide import decide
from congruo.tolerance.net_points import NetPoints

_MOST_VERTICES = 200_000
"""A hint must not cost much more than the answer did."""
_POWERS_BELOW_SIZE = (5, 4, 3)


@dataclass(frozen=True, kw_only=True)
class _Loaded(Outcome):
    clouds: list[Cloud]


def tolerance_to_try(a: LocalSet, b: LocalSet, reflect: bool) -> float | None:
    """A power of ten, small beside the meshes, that gives a "yes". Reads each once more."""
    if not all(each.source.is_mesh and 1 < each.count <= _MOST_VERTICES for each in (a, b)):
        return None
    ours, theirs = driver.run(_load(a, b)).clouds
    if ours.exponent or theirs.exponent:
        return None
    for below in _POWERS_BELOW_SIZE:
        tolerance = mpq(10) ** (math.ceil(math.log10(ours.radius)) - below)
        if (congruent := decide(ours, theirs, tolerance, reflect)[0].congruent) is not False:
            return float(tolerance) if congruent else None
    return None


def _load(*meshes: LocalSet) -> Algorithm[_Loaded]:
    nets = [NetPoints(each.name, each.dimension) for each in meshes]
    yield list(map(Reading, meshes, nets))
    return _Loaded(clouds=[Cloud.of_points(net.array().sorted()) for net in nets])
