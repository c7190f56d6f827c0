"""Reads a set into memory, exactly: a row of integers for each point, with deletes netted out."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from congruo.errors import Code, Error, overdrawn, quote
from congruo.points import batch as batches
from congruo.points import limits
from congruo.points.batch import BATCH_POINTS, Batch
from congruo.points.events import Entry
from congruo.points.numbers import spell_point
from congruo.protocol.driver import HeldSet
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet
from congruo.tolerance.arrays import Indexes, Rationals, equal_runs, ratios, stacked

MOST_POINTS = limits.TOLERANCE_POINTS
"""In one set, with each repeat of a point counted."""


def check_size(name: str, count: int) -> None:
    if count > MOST_POINTS:
        raise Error(
            Code.LIMIT_EXCEEDED,
            f"set {quote(name)} has {count:,} points, and a tolerance, a scale or a point group "
            f"needs the set in memory, which holds at most {MOST_POINTS:,}; compare exactly, or "
            "in parts",
        )


@dataclass(frozen=True, slots=True)
class PointArray:
    rows: NDArray[Any]
    """An index into `labels`, then each coordinate's numerator and denominator."""
    labels: tuple[str | None, ...]
    """Those in use, sorted."""

    @property
    def dimension(self) -> int:
        return int(self.rows.shape[1]) // 2

    @property
    def layout(self) -> tuple[object, ...]:
        """Tables with the same one can be stacked."""
        return self.rows.shape, self.rows.dtype

    def exact(self, indexes: Indexes) -> Rationals:
        rows = self.rows[indexes].astype(object)
        points: Rationals = ratios(rows[:, 1::2], rows[:, 2::2])
        return points

    def sorted(self) -> "PointArray":
        """In an order that depends on the points alone, and so gives the same answer every time."""
        return each_sorted([self])[0]


def each_sorted(tables: Sequence[PointArray]) -> list[PointArray]:
    """For tables whose rows have one shape and type."""
    rows = stacked([table.rows for table in tables])
    orders = np.lexsort(rows.transpose(2, 0, 1)[::-1])
    return [PointArray(each.rows[at], each.labels) for each, at in zip(tables, orders, strict=True)]


def array_of(name: str, batch: Batch) -> PointArray:
    """What `NetPoints` makes of a set that comes in one batch. The kernel takes small ones."""
    dimension = batches.dimension(batch)
    if not isinstance(batch, list) and (table := batch.table()):
        rows, labels = table
        return PointArray(np.frombuffer(rows, np.int64).reshape(-1, 1 + 2 * dimension), (*labels,))
    net = NetPoints(name, dimension)
    net.absorb(batch)
    return net.array()


def reading(sets: Sequence[SketchedSet]) -> Algorithm[dict[SketchedSet, PointArray]]:
    """The pass that holds these sets in memory. Empty ones are left out."""
    filled = [each for each in sets if each.dimension]
    for each in filled:
        check_size(each.name, each.count)
    nets = {x: NetPoints(x.name, x.dimension) for x in filled if not isinstance(x, HeldSet)}
    yield [Reading(each, net) for each, net in nets.items()]
    return {
        each: array_of(each.name, each.block)
        if isinstance(each, HeldSet)
        else nets.pop(each).array()
        for each in dict.fromkeys(filled)
    }


class NetPoints:
    """A tally that keeps every entry of one dimension."""

    def __init__(self, name: str, dimension: int) -> None:
        self._name = name
        self._labels: dict[str | None, int] = {}
        self._rows: list[NDArray[Any]] = [np.empty((0, 1 + 2 * dimension), dtype=np.int64)]
        self._weights: list[NDArray[Any]] = [np.empty(0, dtype=np.int64)]
        self._waiting: list[Entry] = []
        self._size = 0

    def absorb(self, batch: Batch) -> None:
        if not isinstance(batch, list) and len(batch) and (numbers := batch.ratios()):
            self._store_ratios(*numbers)
        else:
            self._waiting += batches.entries(batch)
        if len(self._waiting) >= BATCH_POINTS:
            self._store()
        if self._size > 3 * MOST_POINTS:
            self._net()
            if self._size > 2 * MOST_POINTS:
                raise Error(
                    Code.LIMIT_EXCEEDED,
                    f"set {quote(self._name)} has over {2 * MOST_POINTS:,} points at one time, too "
                    "many to hold for a tolerance; if most are deleted later, send it afresh",
                )

    def array(self) -> PointArray:
        """The points in the order of their arrival; after deletes, of their first arrival."""
        self._store()
        if any((weights < 0).any() for weights in self._weights):
            self._net()
        rows, weights = np.concatenate(self._rows), np.concatenate(self._weights)
        if len(absent := rows[weights < 0]):
            numbers = absent[0].tolist()
            point = map(Fraction, numbers[1::2], numbers[2::2])
            raise overdrawn(self._name, spell_point(point))
        is_each_once = bool((weights == 1).all())
        check_size(self._name, len(weights) if is_each_once else sum(weights.tolist()))
        names, kinds = list(self._labels), rows[:, 0].astype(np.intp)
        used = sorted(
            np.flatnonzero(np.bincount(kinds)).tolist(),
            key=lambda k: (names[k] is not None, names[k]),
        )
        ranks = np.zeros(len(names), dtype=np.int64)
        ranks[used] = np.arange(len(used))
        rows[:, 0] = ranks[kinds]
        rows = rows if is_each_once else rows.repeat(weights.astype(np.intp), axis=0)
        return PointArray(rows, tuple(names[k] for k in used))

    def _store(self) -> None:
        if not self._waiting:
            return
        numbers: list[int] = []
        for point, _, label in self._waiting:
            numbers.append(self._labels.setdefault(label, len(self._labels)))
            for number in point:
                numbers += number.as_integer_ratio()
        self._rows.append(_integers(numbers).reshape(len(self._waiting), -1))
        self._weights.append(_integers([weight for _, weight, _ in self._waiting]))
        self._size += len(self._waiting)
        self._waiting = []

    def _store_ratios(self, numbers: bytes, runs: list[tuple[int, int, str | None]]) -> None:
        """A block's points, without a Python object for each."""
        self._store()
        lengths = [length for length, _, _ in runs]
        kinds = [self._labels.setdefault(label, len(self._labels)) for _, _, label in runs]
        weights = [weight for _, weight, _ in runs]
        rows = np.zeros((sum(lengths), self._rows[0].shape[1]), dtype=np.int64)
        if any(kinds):
            rows[:, 0] = _integers(kinds).repeat(lengths)
        rows[:, 1:] = np.frombuffer(numbers, np.int64).reshape(len(rows), -1)
        self._rows.append(rows)
        self._weights.append(_integers(weights).repeat(lengths))
        self._size += len(rows)

    def _net(self) -> None:
        rows = np.concatenate(self._rows)
        order, starts = equal_runs(rows)
        # Python's integers, since enough large counts would overflow any other kind.
        totals = np.add.reduceat(np.concatenate(self._weights).astype(object)[order], starts)
        firsts, totals = order[starts][totals != 0], totals[totals != 0]
        arrival = np.argsort(firsts)
        self._rows, self._weights = [rows[firsts[arrival]]], [_integers(totals[arrival].tolist())]
        self._size = len(firsts)


def _integers(numbers: list[int]) -> NDArray[Any]:
    try:
        return np.array(numbers, dtype=np.int64)
    except OverflowError:
        return np.array(numbers, dtype=object)
