"""What a job will take, judged from its sets' sketches before any point is read."""

from collections.abc import Sequence
from typing import NamedTuple

from congruo.points.limits import TOLERANCE_POINTS
from congruo.protocol.sketched_set import SketchedSet

_SMALL_POINTS = 20_000
_SMALL_MIB = 32

# Measured on comparisons under a tolerance, with a margin.
_PROCESS_MIB = 90
_POINT_BYTES = {2: 340, 3: 460}
_LONG_POINT_BYTES = {2: 850, 3: 1100}
"""The same, if some number does not fit in 63 bits. Three copies of its bits come on top."""


class Memory(NamedTuple):
    """What a job's process needs, in MiB.

    It is a range, since a sketch only bounds numbers' size.
    """

    usual: int
    most: int


LONG_JOB = Memory(_PROCESS_MIB, _PROCESS_MIB + _SMALL_MIB)
"""For a job on small sets that is known to take long, and so must count as a large one."""


def memory_of(sets: Sequence[SketchedSet], holds_points: bool) -> Memory | None:
    """None for a small job. An exact job holds no points, but on large sets it takes long."""
    # The job itself refuses a set with too many points, before it holds any.
    held = [each for each in sets if holds_points and 0 < each.count <= TOLERANCE_POINTS]
    usual = sum(each.count * _POINT_BYTES[each.dimension] for each in held) >> 20
    most = sum(each.count * _most_point_bytes(each) for each in held) >> 20
    is_small = most <= _SMALL_MIB and all(each.count <= _SMALL_POINTS for each in sets)
    return None if is_small else Memory(_PROCESS_MIB + usual, _PROCESS_MIB + most)


def _most_point_bytes(each: SketchedSet) -> int:
    heights, dimension = each.sums.heights, each.dimension
    numerator_bits = heights.magnitude_bits + heights.denominator_bits
    if numerator_bits < 63:
        return _POINT_BYTES[dimension]
    bits = dimension * (numerator_bits + heights.denominator_bits)
    return _LONG_POINT_BYTES[dimension] + 3 * bits // 8
