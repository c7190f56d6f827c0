"""Finds a delete of an absent point, which no sketch can show, by sorting the set's events."""

from collections import Counter
from collections.abc import Mapping
from contextlib import closing

from congruo.errors import overdrawn
from congruo.points.batch import negative_point
from congruo.points.numbers import spell_point
from congruo.protocol.sorter import Sorter, SortingSpace
from congruo.sources.source import Source


def check_deletes(source: Source, clears: Mapping[str, int]) -> None:
    """Raises `negative_count` unless every point of these sets ends with a count of 0 or more.

    Each set comes with how often the source clears it. Only what follows its last clear counts.
    """
    with closing(SortingSpace()) as space:
        sorters = {name: Sorter(space) for name in clears}
        cleared = Counter[str]()
        for name, batch, is_clear in source.read():
            if name in sorters:
                cleared[name] += is_clear
                if cleared[name] == clears[name]:
                    sorters[name].absorb(batch)
        for name in clears:
            for batch in sorters.pop(name).batches():
                if point := negative_point(batch):
                    raise overdrawn(name, spell_point(point))
