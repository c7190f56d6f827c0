"""Goes through a partition's rows, a step at a time between records, when its state asks for that.

A review deletes the rows that are to be swept, converts those that are to become metres, and
counts those that are in doubt. It finds only committed rows, so it starts just after a commit.
"""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple, Self

from congruo import Error
from congruo_service.bridge import events, layout
from congruo_service.bridge.ground import in_system
from congruo_service.bridge.partition_state import TO_PLANE, PartitionState
from congruo_service.bridge.rows import Rows
from congruo_service.text import counted

log = logging.getLogger(__name__)

_ROWS_A_STEP, _CONVERSIONS_A_STEP = 10_000, 500
_REST_TO_WORK = 20
"""Rows in doubt are counted again as records settle them, after resting this many times as long."""


class _Orders(NamedTuple):
    """What a partition's state asks of a review. The lists are in the order of tables' numbers."""

    sweep_before: list[int]
    doubted_before: list[dict[str, int]]
    converting_from: int

    @classmethod
    def of(cls, state: PartitionState) -> Self:
        tables = state.all_tables()
        doubted = [dict(each.doubted_before) for each in tables]
        return cls([each.sweep_before for each in tables], doubted, state.converting_from)

    def __bool__(self) -> bool:
        return any((*self.sweep_before, *self.doubted_before, self.converting_from))


class Reviews:
    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._running: dict[int, Iterator[None]] = {}
        self._done: dict[int, tuple[_Orders, float]] = {}
        """By partition: the orders that its last review left standing, and when to count again."""
        self._outdated: set[int] = set()
        self.swept = 0
        """How many rows it has deleted since the last commit."""

    def __bool__(self) -> bool:
        return bool(self._running)

    def note_changes(self, partitions: Iterable[int]) -> None:
        self._outdated.update(partitions)

    def start_due(self, states: dict[int, PartitionState]) -> None:
        """Call it only while every row is committed."""
        for partition, state in states.items():
            if partition not in self._running and (orders := _Orders.of(state)):
                left, again_at = self._done.get(partition, (None, 0))
                if orders != left or (partition in self._outdated and time.monotonic() > again_at):
                    self._outdated.discard(partition)
                    self._running[partition] = self._review(partition, state, orders)

    def step(self) -> None:
        for partition, steps in list(self._running.items()):
            if next(steps, True):
                del self._running[partition]

    def _review(self, partition: int, state: PartitionState, orders: _Orders) -> Iterator[None]:
        began, swept, doubted = time.monotonic(), 0, dict[str, int]()
        size = _CONVERSIONS_A_STEP if orders.converting_from else _ROWS_A_STEP
        for page in self._rows.pages(partition, size):
            for key, stored in page:
                stamp, table = layout.stamp_and_table(stored)
                if table >= len(orders.sweep_before):
                    continue
                if stamp < orders.sweep_before[table]:
                    self._rows.replace(partition, key, stored, None)
                    swept, self.swept = swept + 1, self.swept + 1
                    continue
                for doubt, before in orders.doubted_before[table].items():
                    if stamp < before:
                        doubted[doubt] = doubted.get(doubt, 0) + 1
                if orders.converting_from:
                    self._convert(partition, key, stored, orders.converting_from)
            yield
        if swept:
            log.info("partition %d: swept %s", partition, counted(swept, "row"))
        # If newer orders have come meanwhile, the next review does all of it again.
        if _Orders.of(state) == orders:
            for each in state.all_tables():
                each.sweep_before = 0
                for settled in each.doubted_before.keys() - doubted.keys():
                    del each.doubted_before[settled]
            state.doubted, state.converting_from = doubted, 0
            now = time.monotonic()
            self._done[partition] = _Orders.of(state), now + _REST_TO_WORK * (now - began)

    def _convert(self, partition: int, key: bytes, stored: bytes, srid: int) -> None:
        points = events.points_of(content := layout.content_in(stored))
        if srid == TO_PLANE:
            points = events.without_srid(points)
        elif events.GEOGRAPHIC not in content:
            # A row that is not on the globe cannot be in that system.
            with suppress(Error):
                points = in_system(srid, points)
        converted = events.with_points(content, points)
        self._rows.replace(partition, key, stored, converted, stored.removesuffix(content))
