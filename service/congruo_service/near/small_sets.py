"""Reads and measures sets of up to a few hundred points, many at a time.

It is only a short cut. A set that it cannot give, for whatever reason, is left to the loader.
"""

import asyncio
import logging
import threading
from collections import defaultdict
from concurrent.futures import Future
from itertools import islice
from typing import NamedTuple

from congruo import native
from congruo.points.limits import KEPT_POINTS
from congruo.tolerance.arrays import Rational
from congruo.tolerance.net_points import PointArray, array_of
from congruo.tolerance.shape import Shape
from congruo_service.near.lanes import Lane, Steps
from congruo_service.near.loader import Loader
from congruo_service.near.moves import Bucket
from congruo_service.queries.set_rows import SetRows, offsets_record

log = logging.getLogger(__name__)

_LINGER_SECONDS = 0.005
_POINTS_TOGETHER = 500 * KEPT_POINTS
"""Few enough that the commit does not wait long."""


class Measured(NamedTuple):
    shape: Shape
    at: dict[str, int]


class _Read(NamedTuple):
    rows: SetRows
    tables: dict[str, PointArray]
    """Of sets that do not fit in their rows."""


class _Batch:
    def __init__(self) -> None:
        self.unmeasured: dict[Bucket, set[str]] = defaultdict(set)
        self.measured: dict[tuple[str, Bucket], Measured] = {}
        self.read: Future[_Read | None] = Future()
        # So that one set's change cannot cancel it for the others.
        self.read.set_running_or_notify_cancel()


class SmallSets:
    """The event loop only fetches. Measuring there would contend with the table for the GIL."""

    def __init__(self, loader: Loader, tolerance: Rational) -> None:
        self._loader, self._tolerance = loader, tolerance
        self._lock = threading.Lock()
        self._open: dict[Lane, _Batch] = {}

    def measure(self, name: str, bucket: Bucket, lane: Lane) -> Steps[Measured | None]:
        """The set as it is now, if it is small and still in this bucket."""
        if not (native.enabled and lane.is_inline):
            return None
        with self._lock:
            if (batch := self._open.get(lane)) is None:
                batch = self._open[lane] = _Batch()
                self._loader.start(self._fetch(batch, lane))
            batch.unmeasured[bucket].add(name)
        read: _Read | None = yield batch.read
        if read is None:
            return None
        if name in (alike := batch.unmeasured[bucket]):
            names = {name, *islice(alike, _POINTS_TOGETHER // max(bucket.points, KEPT_POINTS))}
            alike -= names
            try:
                batch.measured |= self._measured(names, bucket, read)
            except Exception:
                # One by one, only the set at fault will fail.
                log.exception("%d small sets could not be measured together", len(names))
        return batch.measured.pop((name, bucket), None)

    async def _fetch(self, batch: _Batch, lane: Lane) -> None:
        await asyncio.sleep(_LINGER_SECONDS)
        with self._lock:
            del self._open[lane]
        names = [name for names in batch.unmeasured.values() for name in names]
        try:
            rows = await self._loader.fetcher.rows(names)
            has_snapshots = lane.most_points > KEPT_POINTS
            tables = await self._loader.quickly(batch.unmeasured, rows) if has_snapshots else {}
        except Exception as error:
            log.debug("near: small sets must be read one by one: %s", error)
            batch.read.set_result(None)
        else:
            batch.read.set_result(_Read(rows, tables))

    def _measured(
        self, names: set[str], bucket: Bucket, read: _Read
    ) -> dict[tuple[str, Bucket], Measured]:
        rows, tables = read.rows, dict[str, PointArray]()
        for name in names:
            if table := read.tables.pop(name, None):
                tables[name] = table
                continue
            block = self._loader.sets.kept_block(name, rows)
            if block and (block.dimension, block.total_weight) == bucket:
                tables[name] = array_of(name, block)
        shapes = zip(tables, Shape.of_each([*tables.values()], self._tolerance), strict=True)
        at = offsets_record(rows.positions)
        return {(name, bucket): Measured(shape, at) for name, shape in shapes}
