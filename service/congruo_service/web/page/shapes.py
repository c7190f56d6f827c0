"""Fetches the points, signatures and answers that the page shows. No query here is urgent."""

import asyncio
import math
import random
from collections import Counter
from collections.abc import Awaitable, Hashable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from congruo import Code, Error, Signature
from congruo.errors import quote
from congruo.points.events import Entry
from congruo.points.numbers import Point
from congruo.tolerance.cloud import Cloud
from congruo_schemas.catalog import ClassMember, ClassPage
from congruo_schemas.questions import parse_request
from congruo_schemas.requests import Request
from congruo_service import answering
from congruo_service.context import Context
from congruo_service.queries import fetch_near
from congruo_service.queries.class_query import NEAR_PREFIX, ClassQuery
from congruo_service.queries.fetch_classes import EXACT, class_page
from congruo_service.queries.fetch_pieces import PIECES
from congruo_service.queries.router import Route
from congruo_service.queries.set_rows import SetRows, merge, offsets_record
from congruo_service.snapshots.sample import sample
from congruo_service.web.classes import packed_representative
from congruo_service.web.page.budget import Budget
from congruo_service.web.page.cache import Cache, Cached
from congruo_service.web.page.cloud import MOST_POINTS, cloud_of
from congruo_service.web.signing import signature_of

T = TypeVar("T")

PATIENCE_SECONDS = 1.5
"""How long a reply waits for a picture, before it goes without."""

MOST_READ_POINTS = 5_000_000
"""Of a set that is signed or compared."""

_QUERY_SECONDS = 4
_QUERY_COST_SECONDS = 0.002


@dataclass(frozen=True)
class Shape:
    cloud: Cloud | None
    """None for an empty set, and in a thumbnail, which keeps only the picture."""
    count: int
    dimension: int
    is_whole: bool
    repeats: int
    """How often the commonest of the drawn points occurs."""
    distinct: int | None
    """How many points differ, if that is known, and fewer than all."""
    is_current: bool = True


class Shapes:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.replying, self.drawing = Budget(), Budget()
        """Two budgets, so that a reply never waits behind a large set."""
        self._sets = Cache[Shape](32, 2, lambda shape: math.inf if shape.is_current else 2)
        self._classes = Cache[Shape](32, 2)
        self._signatures = Cache[Signature](256, 2)

    async def ask(self, route: Route[Any, Any], query: Awaitable[T]) -> T:
        """Awaits the query for a few seconds, and then raises with what is in its way."""
        self.replying.charge(_QUERY_COST_SECONDS)
        try:
            async with asyncio.timeout(_QUERY_SECONDS):
                return await query
        except TimeoutError:
            raise Error(Code.UNAVAILABLE, self.context.router.obstacle(route)) from None

    async def rows(self, *names: str) -> SetRows:
        return await self.ask(PIECES, self.context.sets.fetch(names, urgent=False))

    async def members(self, name: str, limit: int, after: str = "") -> ClassPage:
        routes = fetch_near.NEAR if name.startswith(NEAR_PREFIX) else EXACT
        query = ClassQuery(signature=name, limit=limit, after=after, members=True)
        return await self.ask(routes.members, class_page(self.context.router, routes, query))

    async def standing(self, name: str) -> fetch_near.Standing:
        query = fetch_near.standings(self.context.router, [name])
        return (await self.ask(fetch_near.STANDINGS, query))[name]

    def is_unchanged(self, name: str, rows: SetRows, at: dict[str, int]) -> bool:
        pieces = rows.pieces(name)
        return all(piece.end <= at.get(str(partition), 0) for partition, piece in pieces.items())

    async def of_set(self, name: str, rows: SetRows) -> Cached[Shape]:
        make = partial(self.sample, name, rows.of(name), MOST_POINTS)
        return await self._sets.get(name, make, PATIENCE_SECONDS, version(rows, name))

    async def signature(self, name: str, rows: SetRows) -> Cached[Signature]:
        """Ask only once the set's shape is current, or this may read much of the log."""
        make = partial(self._sign, name, rows.of(name))
        found = await self._signatures.get(name, make, PATIENCE_SECONDS, version(rows, name))
        return found.current

    async def of_class(self, name: str, first: ClassMember, rows: SetRows | None) -> Cached[Shape]:
        """An exact class is drawn as its first member is in these rows."""
        make = partial(self.representative, name, first, MOST_POINTS, rows)
        now = rows and (first.set, version(rows, first.set))
        return (await self._classes.get(name, make, PATIENCE_SECONDS, now)).current

    async def representative(
        self, name: str, first: ClassMember, most: int, rows: SetRows | None = None
    ) -> Shape:
        """A near class stores its own. That of an exact class is its first member."""
        if first.pose is None:
            return await self.near_representative(name, most)
        rows = rows or await self.rows(first.set)
        shape = await self.sample(first.set, rows, most)
        if shape.is_current and (
            self.is_unchanged(first.set, rows, first.at)
            or (await self._sign(first.set, rows)).signature == name
        ):
            return shape
        raise Error(Code.UNAVAILABLE, f"set {quote(first.set)} has changed since it was signed")

    async def near_representative(self, name: str, most: int) -> Shape:
        return await self.drawing(_unpacked, await packed_representative(self.context, name), most)

    async def sample(self, name: str, rows: SetRows, most: int) -> Shape:
        found = await sample(await self.context.sets.read(name, rows), most, self.drawing)
        count = merge(name, rows.pieces(name), self.context.field).count
        shape = await self.drawing(_shape, found.entries, count, found.is_whole)
        return replace(shape, is_current=found.is_current)

    async def answer(self, request: Request) -> Any:
        """The result that the service would give, but on the page's budget."""
        async with self.drawing.clocked():
            return await answering.answer(self.context, request, self.drawing)

    async def answer_on(self, rows: SetRows, most: int, **fields: object) -> Any:
        """Answers a request on stored sets, as of these rows. Raises for one of over `most`."""
        request = parse_request({"id": "-", "at": offsets_record(rows.positions), **fields})
        for name in map(str, request.sets.values()):
            pieces = rows.pieces(name).values()
            if sum(each.sketch.count for each in pieces) > most:
                raise Error(
                    Code.LIMIT_EXCEEDED,
                    f"the page does this for sets of up to {most:,} points; "
                    f"use `congruo ask {request.type}`",
                )
            # Otherwise a pass would read much of the log.
            net = await self.context.sets.read(name, rows)
            if not (await sample(net, 1, self.drawing)).is_current:
                raise Error(Code.UNAVAILABLE, f"the snapshot of set {quote(name)} is behind")
        return await self.answer(request)

    async def _sign(self, name: str, rows: SetRows) -> Signature:
        pieces = rows.pieces(name).values()
        if sum(each.sketch.count for each in pieces if each.is_outgrown) > MOST_READ_POINTS:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"the page signs sets of up to {MOST_READ_POINTS:,} points; "
                "use `congruo ask sign`, and search for the signature",
            )
        async with self.drawing.clocked():
            return await signature_of(self.context, name, self.drawing, rows.positions)


def version(rows: SetRows, *names: str) -> Hashable:
    """It changes with each event of these sets."""
    return tuple(map(rows.version, names))


def shape_of(points: Sequence[tuple[Point, str | None]], count: int) -> Shape:
    """From labelled points, which are all of a set of `count`, or a sample of it."""
    entries = [(point, times, label) for (point, label), times in Counter(points).items()]
    return _shape(entries, count, len(points) == count)


def _shape(entries: list[Entry], count: int, is_whole: bool) -> Shape:
    repeats = max((times for _, times, _ in entries), default=0)
    cloud = cloud_of(entries) if entries else None
    distinct = len(entries) if is_whole and repeats > 1 else None
    return Shape(cloud, count, cloud.dimension if cloud else 0, is_whole, repeats, distinct)


def _unpacked(packed: bytes, most: int) -> Shape:
    # This brings in SciPy, which a worker without near classes never needs.
    from congruo.tolerance.shape import unpack

    table = unpack(packed)
    count = len(table.rows)
    rows = table.rows[random.Random(0).sample(range(count), min(count, most))].tolist()
    points = [(tuple(map(Fraction, row[1::2], row[2::2])), table.labels[row[0]]) for row in rows]
    return shape_of(points, count)
