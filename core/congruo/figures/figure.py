"""Sets in memory, each with its faces and the tolerance that holds for it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import blake2b
from itertools import chain, pairwise
from typing import Any

import numpy as np
from gmpy2 import mpq

from congruo.errors import invalid, quote
from congruo.figures import outlines, precision
from congruo.figures.polygons import Polygons
from congruo.points import batch as batches
from congruo.protocol.driver import HeldSet, LocalSet
from congruo.protocol.options import Options
from congruo.sources.details import Faces
from congruo.sources.source import Source
from congruo.tolerance.arrays import Indexes, Rational, alike, stacked
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import tolerance_of
from congruo.tolerance.net_points import NetPoints, PointArray, array_of, check_size

_STRAIGHT_WITHIN = (1, 2)
"""Divisors of T. A vertex close to one threshold may fall on either side of it in two copies."""


@dataclass(eq=False)
class Figure:
    """At least one point. The rows are sorted, so that no answer depends on the file's order."""

    table: PointArray
    cloud: Cloud
    numbers: Indexes
    """For each row, its point's number in the order of reading."""
    is_mesh: bool = False
    faces: Faces | None = None
    """Their corners are points' numbers."""
    tolerance: Rational = 0
    """The one asked for, or else the file's own precision, or 0. Of two, the larger holds."""
    is_own_precision: bool = False
    simpler: list["Figure"] = field(default_factory=list)
    """An outline without repeated vertices, or those on straight edges. The simplest is last."""

    @property
    def forms(self) -> list["Figure"]:
        return [self, *self.simpler]

    @cached_property
    def digest(self) -> bytes:
        """Equal for two sets of the very same points and faces."""
        digest = blake2b(ascii((self.table.labels, self.table.rows.tolist())).encode())
        if faces := self.faces:
            digest.update(self.rows[faces.corners].astype("<i8").tobytes() + faces.sizes.tobytes())
        return digest.digest()

    @cached_property
    def rows(self) -> Indexes:
        """For each point's number, its row."""
        rows = np.empty(self.numbers.max() + 1, np.intp)
        rows[self.numbers] = np.arange(len(self.numbers))
        return rows

    @cached_property
    def polygons(self) -> Polygons:
        """The faces, or an outline's edges, by rows."""
        faces = self.faces or Faces()
        if not faces.is_outline:
            return Polygons(self.rows[np.asarray(faces.corners)], np.asarray(faces.sizes))
        ends = [end for line in faces.lists() for edge in pairwise(line) for end in edge]
        return Polygons(self.rows[ends], np.full(len(ends) // 2, 2))


def load(
    sets: Sequence[LocalSet], options: Options, as_written: bool = False
) -> list[Figure | None]:
    """Each set's figure, or None if it is empty. With `as_written`, none has `simpler` forms."""
    figures = as_read(sets)
    set_tolerances(sets, figures, options)
    if not as_written:
        simplify(filter(None, figures))
    return figures


def as_read(sets: Sequence[LocalSet]) -> list[Figure | None]:
    """Each set's figure, before its tolerance and its `simpler` forms are known."""
    tables = _read([each for each in sets if each.dimension])
    figures = dict(zip(tables, _of_tables(list(tables.values())), strict=True))
    for each, figure in figures.items():
        figure.is_mesh, figure.faces = each.source.is_mesh, each.source.details(each.name).faces
    return list(map(figures.get, sets))


def set_tolerances(
    sets: Sequence[LocalSet], figures: Sequence[Figure | None], options: Options
) -> None:
    given = tolerance_of(options) if options.has_tolerance else None
    for each, figure in zip(sets, figures, strict=True):
        if figure is None:
            continue
        details = each.source.details(each.name)
        if options.tolerance is not None:
            figure.tolerance = given
        elif options.own_precision or details.is_rounded:
            figure.is_own_precision = True
            figure.tolerance = precision.own_tolerance(figure.cloud, details, figure.is_mesh)


def _read(sets: Sequence[LocalSet]) -> dict[LocalSet, PointArray]:
    """Each set's points in the order of its source, which faces need and a pass may not keep."""
    tables: dict[LocalSet, PointArray] = {}
    waiting: dict[Source, list[LocalSet]] = defaultdict(list)
    for each in sets:
        check_size(each.name, each.count)
        if isinstance(each, HeldSet):
            tables[each] = array_of(each.name, each.block)
        else:
            waiting[each.source].append(each)
    for source, own in waiting.items():
        dimensions = {each.name: each.dimension for each in own}
        nets = {name: NetPoints(name, dimension) for name, dimension in dimensions.items()}
        for name, batch, clears in source.read():
            if clears and name in nets:
                nets[name] = NetPoints(name, dimensions[name])
            if len(batch) and batches.dimension(batch) == dimensions.get(name):
                nets[name].absorb(batch)
        for each in own:
            tables[each] = nets[each.name].array()
            if len(tables[each].rows) != each.count:
                raise invalid(f"set {quote(each.name)} changed between two passes over it")
    return tables


def _of_tables(tables: Sequence[PointArray]) -> list[Figure]:
    figures: dict[int, Figure] = {}
    for places in alike(table.layout for table in tables):
        rows = stacked([tables[place].rows for place in places])
        orders = np.lexsort(rows.transpose(2, 0, 1)[::-1])
        rows = np.take_along_axis(rows, orders[..., None], axis=1)
        ordered = [PointArray(its, tables[k].labels) for k, its in zip(places, rows, strict=True)]
        figures.update(
            zip(places, map(Figure, ordered, Cloud.of_each(ordered), orders), strict=True)
        )
    return [figures[place] for place in range(len(tables))]


def simplify(figures: Iterable[Figure]) -> None:
    """Gives each outline its `simpler` forms, at its tolerance."""
    found = [(each, *form) for each in figures for form in _straightened(each)]
    tables = [PointArray(each.table.rows[rows], each.table.labels) for each, rows, _ in found]
    for (whole, rows, faces), form in zip(found, _of_tables(tables), strict=True):
        numbers = whole.numbers[rows[form.numbers]]
        whole.simpler.append(
            replace(
                whole, table=form.table, cloud=form.cloud, numbers=numbers, faces=faces, simpler=[]
            )
        )


def _straightened(figure: Figure) -> Iterator[tuple[Indexes, Faces]]:
    """The rows and the lines of each simpler form."""
    if not (figure.faces and figure.faces.is_outline):
        return
    written = list(map(list, figure.faces.lists()))
    places, tolerance = _places(figure)
    spellings = [written]
    if len(set(places)) < len(places):
        spellings.append(outlines.joined(_with_shared_vertices(figure), places, tolerance**2))
    forms = spellings[1:]
    for lines in spellings:
        for share in _STRAIGHT_WITHIN:
            near = (tolerance / share) ** 2
            if (straight := [outlines.corners(line, places, near) for line in lines]) == lines:
                break
            forms.append(straight)
    # Forms that keep the same vertices are drawn alike, to within the tolerance.
    distinct = {frozenset(chain.from_iterable(form)): form for form in forms}
    for vertices in sorted(distinct, key=len, reverse=True):
        is_kept = np.ones(len(places), dtype=bool)
        is_kept[figure.rows[figure.faces.corners]] = False
        is_kept[figure.rows[list(vertices)]] = True
        if not is_kept.all():
            faces = Faces(is_outline=True)
            for line in distinct[vertices]:
                faces.add(line)
            yield np.flatnonzero(is_kept), faces


def _places(figure: Figure) -> tuple[list[outlines.Place], Any]:
    """Its points by their numbers, and its tolerance: as floats, unless those are too coarse."""
    cloud = figure.cloud
    if (tolerance := cloud.within(figure.tolerance)) > 64 * cloud.error:
        points = cloud.points[figure.rows]
    else:
        points, tolerance = cloud.exact(figure.rows), mpq(figure.tolerance)
    if cloud.dimension == 2:
        return [(x, y, 0) for x, y in points.tolist()], tolerance
    return list(map(tuple, points.tolist())), tolerance


def _with_shared_vertices(figure: Figure) -> list[list[int]]:
    """The figure's lines, renumbered so that equal vertices have one number."""
    firsts: dict[tuple[int, ...], int] = {}
    points = list(map(tuple, figure.table.rows[figure.rows].tolist()))
    lines = (figure.faces or Faces()).lists()
    return [[firsts.setdefault(points[vertex], vertex) for vertex in line] for line in lines]
