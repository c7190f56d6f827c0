"""The memory that `auto` holds for symmetric 3D sets, against their size.

Each set is compared with a turned copy, so that both hold recovery tables at once. The points are
parsed beforehand, as a log would hold them, and are not counted. The state is the peak of Python's
heap during the comparison, plus the most that the kernel's tables come to.
"""

import random
import sys
import tracemalloc
from fractions import Fraction

import congruo
from congruo import native
from congruo.auto.space import shells
from congruo.points.batch import BATCH_POINTS, packed
from congruo.sources.source import Chunk, Source
from tests.support import space

LIMIT_MIB = 16
TURN = ((-29, 2, 26), (22, -19, 26), (14, 34, 13))


class Parsed(Source):
    name = "points"

    def __init__(self, entries):
        starts = range(0, len(entries), BATCH_POINTS)
        self._batches = [part for at in starts for part in packed(entries[at : at + BATCH_POINTS])]

    def read(self):
        return (Chunk(self.name, batch) for batch in self._batches)


def main():
    print(f"{native.name()}\n{'set':<34}{'points':>10}{'replays':>9}{'MiB':>7}")
    congruo.compare(space.sphere(74), space.sphere(74))  # Imports and the field are not state.
    peaks = [_row(f"grid {side}³", space.grid(side, side, side)) for side in (10, 20, 35, 50, 75)]
    peaks += [_row(f"sphere |u|² = {n:,}", space.sphere(n)) for n in (74, 2609, 174_929)]
    rng = random.Random(0)
    passing = [tuple(rng.randrange(10**6) for _ in range(3)) for _ in range(125_000)]
    peaks.append(_row("grid 50³, as many more deleted", space.grid(50, 50, 50), passing))
    print(f"at most {LIMIT_MIB} MiB: {'met' if max(peaks) < LIMIT_MIB else 'MISSED'}")


def _row(name, points, passing=()):
    history = [(point, weight, None) for weight in (1, -1) for point in passing]
    copy = [tuple(Fraction(a * x + b * y + c * z, 39) for a, b, c in TURN) for x, y, z in points]
    a, b = (Parsed([(point, 1, None) for point in each] + history) for each in (points, copy))
    verdict, size = _measured(lambda: congruo.compare(a, b))
    assert verdict.congruent
    print(f"{name:<34}{len(points):>10,}{verdict.replays:>9}{size / 2**20:>7.2f}", flush=True)
    return size / 2**20


def _measured(job):
    """Tables only grow, so their size when they are read is their peak. All count as if at once."""
    in_kernel, tables = [], shells.Sieve.tables

    def weighing(sieve):
        in_kernel.append(sys.getsizeof(sieve._native))
        return tables(sieve)

    shells.Sieve.tables = weighing
    tracemalloc.start()
    try:
        return job(), tracemalloc.get_traced_memory()[1] + sum(in_kernel)
    finally:
        tracemalloc.stop()
        shells.Sieve.tables = tables
