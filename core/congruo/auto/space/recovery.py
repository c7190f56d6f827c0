"""Sparse recovery: a table of fixed size that gives back its items, once few enough are left.

An item is a tuple x of residues, and goes into one cell of each row. A cell holds Σw, Σw·x and
Σw·|x|² as integers, so a delete undoes an insert. Its variance is zero exactly when it holds a
single item, which is then read off and taken out of its other cells. So the hashes decide only
whether a table can be read: what is read is never wrong.
"""

from collections.abc import Sequence
from operator import add, mul
from typing import TypeAlias

from congruo.algebra.field import Field
from congruo.auto.space.ranks import hashed

Item: TypeAlias = tuple[int, ...]

_ROWS = 4
_BITS_PER_ROW = 16


class DeficitError(Exception):
    """The table proves that some item was deleted more often than it was inserted."""


class RecoveryTable:
    """It can be read while it holds fewer than about 3·width items. Each width hashes anew."""

    def __init__(self, field: Field, width: int) -> None:
        self._field = field
        self._width = width
        self._person = b"congruo.cell" + width.to_bytes(4, "little")
        self.cells: dict[int, list[int]] = {}
        """The cells that are not zero, by index."""

    def add(self, item: Item, weight: int) -> None:
        sums = [weight * x for x in (1, *item, sum(map(mul, item, item)))]
        for place in self._places(item):
            self.add_to_cell(place, sums)

    def add_to_cell(self, place: int, sums: Sequence[int]) -> None:
        before = self.cells.pop(place, None)
        after = list(sums if before is None else map(add, before, sums))
        if any(after):
            self.cells[place] = after

    def drain(self) -> list[Item] | None:
        """Take out every distinct item. None if there are too many. Raises `DeficitError`."""
        items = []
        unread = list(self.cells)
        while unread:
            if (place := unread.pop()) in self.cells and (item := self._lone_item(place)):
                self.add(item, -self.cells[place][0])
                items.append(item)
                unread += self._places(item)
        return None if self.cells else items

    def _lone_item(self, place: int) -> Item | None:
        weight, *totals, squares = self.cells[place]
        variance = weight * squares - sum(map(mul, totals, totals))
        if weight <= 0 or variance < 0:
            raise DeficitError
        if variance:
            return None
        item = tuple(total // weight % self._field.prime for total in totals)
        if [weight * x for x in item] != totals or place not in self._places(item):
            raise DeficitError
        return item

    def _places(self, item: Item) -> list[int]:
        bits, width = hashed(self._field, item, self._person), self._width
        return [row * width + (bits >> row * _BITS_PER_ROW) % width for row in range(_ROWS)]
