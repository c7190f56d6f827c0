"""Reads whole sets into clouds, to draw them. A point that is repeated may appear only once."""

from collections.abc import Sequence

import numpy as np

from congruo.errors import Code, Error, quote
from congruo.points import batch as batches
from congruo.points.batch import Batch
from congruo.protocol import driver
from congruo.protocol.driver import LocalSet
from congruo.protocol.floats import Offsets, fits_floats
from congruo.protocol.passes import Reading
from congruo.sketch.live import Kept, kept_entries, net
from congruo.tolerance.arrays import Floats
from congruo.tolerance.cloud import Cloud


def clouds(sets: Sequence[LocalSet]) -> list[Cloud | None]:
    """Reads all the sets in one pass, in their own units. None stands for an empty set."""
    gathered = list(map(_Gathered, sets))
    driver.read_once(list(map(Reading, sets, gathered)))
    return [each.cloud() for each in gathered]


class _Gathered:
    """A tally that keeps only floats, so it has room for larger sets than a comparison has."""

    def __init__(self, point_set: LocalSet) -> None:
        if not fits_floats(point_set):
            message = f"set {quote(point_set.name)} has coordinates too large to draw"
            raise Error(Code.LIMIT_EXCEEDED, message)
        self._offsets = Offsets(point_set)
        self._parts: list[tuple[Floats, Floats]] = []
        self._netted: Kept | None = {} if point_set.sketch.saw_deletes else None

    def absorb(self, batch: Batch) -> None:
        if self._netted is None:
            self._add(batch)
        else:
            for entry in batches.entries(batch):
                net(self._netted, entry)

    def cloud(self) -> Cloud | None:
        if self._netted:
            self._add(kept_entries(self._netted))
        if not self._parts:
            return None
        offsets, weights = map(np.concatenate, zip(*self._parts, strict=True))
        return Cloud.of_offsets(self._offsets.origin, offsets, weights)

    def _add(self, batch: Batch) -> None:
        columns, weights = self._offsets.of(batch)
        self._parts.append((np.column_stack(columns), np.asarray(weights)))
