"""The library's questions. They read each set in order, so that points keep their numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from congruo import objects
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.errors import Argument, invalid
from congruo.figures.decide import tolerance_between
from congruo.figures.figure import load
from congruo.partial import keyed
from congruo.partial.diff import diff as plain_diff
from congruo.partial.outcomes import Difference
from congruo.protocol.driver import LocalSet
from congruo.protocol.options import Options
from congruo.protocol.sketched_set import check_dimensions
from congruo.readers.formats import PointFile
from congruo.readers.keys import Record
from congruo.readers.memory.sources import Points
from congruo.sources.source import Source
from congruo.tolerance.arrays import Rational
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.direct import cloud_of


class Loaded(NamedTuple):
    """Two sets in memory, with the tolerance between them. None is an empty set."""

    a: Cloud | None
    b: Cloud | None
    tolerance: Rational


def loaded(a: Source, b: Source, options: Options) -> Loaded:
    """The tolerance is the one asked for, or else the files' own precision, or 0."""
    if options.own_precision or isinstance(a, PointFile) or isinstance(b, PointFile):
        return of_sets(objects.one_set_each([a, b], base_field(DEFAULT_SEED), options), options)
    tolerance = mpq(options.tolerance or 0)
    ours, theirs = (cloud_of(each, each.name, tolerance)[1] for each in (a, b))
    if ours and theirs:
        check_dimensions((a.name, b.name), ours.dimension, theirs.dimension)
    return Loaded(ours, theirs, tolerance)


def of_sets(sets: Sequence[LocalSet], options: Options) -> Loaded:
    a, b = sets
    check_dimensions((a.name, b.name), a.dimension, b.dimension)
    figures = load(sets, options, as_written=True)
    ours, theirs = (each.cloud.subset(each.rows) if each else None for each in figures)
    return Loaded(ours, theirs, tolerance_between(*figures))


def with_key(source: Source, key: str | int | None) -> Source:
    if isinstance(source, PointFile) and source.hints.key != key:
        return source.with_hints(key=key)
    return source


def diff(
    sources: Sequence[Source], sets: Loaded, reflect: bool, key: str | int | None, limit: int
) -> Difference:
    """The sets were loaded from what `with_key` gave."""
    if key is None:
        return plain_diff(*sets, reflect, limit)
    a, b = (_table(*each, key) for each in zip(sources, sets[:2], strict=True))
    return keyed.diff(a, b, sets.tolerance, reflect, limit)


def _table(source: Source, cloud: Cloud | None, key: str | int) -> keyed.Table:
    records: list[Record] = []
    if cloud and isinstance(source, PointFile) and source.records and None not in cloud.labels:
        numbers = np.array(list(map(str, cloud.labels)), dtype=np.intp)[cloud.kinds]
        records = [source.records[number] for number in numbers.tolist()]
    elif cloud and isinstance(source, Points):
        labels = [cloud.labels[kind] for kind in cloud.kinds.tolist()]
        records = source.records(key, labels)
    if len(records) != len(cloud or ()):
        raise invalid(f"{source.name} is no table with a point in each row, for ", Argument("key"))
    keyed.check_names(source.name, key, records)
    return keyed.Table(cloud, records)
