"""Reads and measures sets that fit in their rows, many at a time.

It is only a short cut. A set that it cannot give, for whatever reason, is left to the loader.
"""

import asyncio
import logging
import threading
from concurrent.futures import Future
from itertools import islice
from typing import NamedTuple

from congruo import native
from congruo.points.limits import KEPT_POINTS
from congruo.tolerance.arrays import Rational
from congruo.tolerance.net_points import NetPoints, PointArray
from congruo.tolerance.shape import Shape
from congruo_service.near.lanes import Steps
from congruo_service.near.loader import Loader
from congruo_service.near.moves import Bucket
from congruo_service.queries.set_rows import SetRows

log = logging.getLogger(__name__)

_LINGER_SECONDS = 0.005
_MEASURED_TOGETHER = 256
"""Few enough that the commit does not wait long."""


class Measured(NamedTuple):
    shape: Shape
    at: dict[int, int]


class _Batch:
    def __init__(self) -> None:
        self.unmeasured: dict[str, Bucket] = {}
        self.shapes: dict[str, Shape] = {}
        self.rows: Future[SetRows | None] = Future()
        # So that one set's change cannot cancel it for the others.
        self.rows.set_running_or_notify_cancel()


class SmallSets:
    """The event loop only fetches. Measuring there would contend with the table for the GIL."""

    def __init__(self, loader: Loader, tolerance: Rational) -> None:
        self._loader, self._tolerance = loader, tolerance
        self._lock = threading.Lock()
        self._open: _Batch | None = None

    def measure(self, name: str, bucket: Bucket) -> Steps[Measured | None]:
        """The set as it is now, if it is small and still in this bucket."""
        if not native.enabled or bucket.points > KEPT_POINTS:
            return None
        with self._lock:
            if (batch := self._open) is None:
                batch = self._open = _Batch()
                self._loader.start(self._fetch(batch))
            batch.unmeasured[name] = bucket
        rows: SetRows | None = yield batch.rows
        if rows is None:
            return None
        if name in batch.unmeasured:
            names = {name, *islice(batch.unmeasured, _MEASURED_TOGETHER)}
            try:
                self._measure_some(batch, rows, names)
            except Exception:
                # One by one, only the set at fault will fail.
                log.exception("%d small sets could not be measured together", len(names))
        shape = batch.shapes.pop(name, None)
        return Measured(shape, rows.positions) if shape else None

    async def _fetch(self, batch: _Batch) -> None:
        await asyncio.sleep(_LINGER_SECONDS)
        with self._lock:
            self._open = None
        try:
            batch.rows.set_result(await self._loader.fetcher.rows(list(batch.unmeasured)))
        except Exception as error:
            log.debug("near: small sets must be read one by one: %s", error)
            batch.rows.set_result(None)

    def _measure_some(self, batch: _Batch, rows: SetRows, names: set[str]) -> None:
        tables: dict[str, PointArray] = {}
        for name in names:
            dimension, count = batch.unmeasured.pop(name)
            block = self._loader.sets.kept_block(name, rows, dimension)
            if block and block.total_weight == count:
                net = NetPoints(name, dimension)
                net.absorb(block)
                tables[name] = net.array()
        shapes = Shape.of_each(list(tables.values()), self._tolerance)
        batch.shapes.update(zip(tables, shapes, strict=True))
