"""Fetches the points, and the signatures, that the page shows. No query here is urgent."""

import asyncio
import math
import random
import time
from collections.abc import Awaitable, Hashable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from hashlib import blake2b
from typing import Any, TypeVar

from congruo import Code, Error, Pose, Signature
from congruo.errors import quote
from congruo.points.events import Entry
from congruo.tolerance.cloud import Cloud
from congruo_schemas.catalog import ClassMember, ClassPage
from congruo_service.context import Context
from congruo_service.queries import fetch_near
from congruo_service.queries.class_query import NEAR_PREFIX, ClassQuery
from congruo_service.queries.fetch_classes import EXACT, class_page
from congruo_service.queries.fetch_pieces import PIECES
from congruo_service.queries.router import Route
from congruo_service.queries.set_rows import SetRows, merge
from congruo_service.web.page.budget import Budget
from congruo_service.web.page.cache import Cache, Cached
from congruo_service.web.page.cloud import MOST_POINTS, cloud_of
from congruo_service.web.signing import signature_of

T = TypeVar("T")

PATIENCE_SECONDS = 1.5
"""How long a reply waits for a picture, before it goes without."""

_MOST_SIGNED_POINTS = 5_000_000
_QUERY_SECONDS = 4
_QUERY_COST_SECONDS = 0.002


@dataclass(frozen=True)
class Shape:
    cloud: Cloud | None
    """None for an empty set."""
    count: int
    is_whole: bool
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
        """A person would rather be told soon why there is no answer."""
        self.replying.charge(_QUERY_COST_SECONDS)
        try:
            async with asyncio.timeout(_QUERY_SECONDS):
                return await query
        except TimeoutError:
            raise Error(Code.UNAVAILABLE, self.context.router.obstacle(route)) from None

    async def rows(self, name: str) -> SetRows:
        return (await self.ask(PIECES, self.context.sets.fetch([name], urgent=False))).of(name)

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
        make = partial(self._set, name, rows, MOST_POINTS)
        return await self._sets.get(name, make, PATIENCE_SECONDS, _version(name, rows))

    async def signature(self, name: str, rows: SetRows) -> Cached[Signature]:
        """Ask only once the set's shape is current, or this may read much of the log."""
        make, version = partial(self._sign, name, rows), _version(name, rows)
        return (await self._signatures.get(name, make, PATIENCE_SECONDS, version)).current

    async def of_class(self, name: str, first: ClassMember) -> Cached[Shape]:
        make = partial(self.representative, name, first, MOST_POINTS)
        version = first.pose and first.pose.to_pose()
        return (await self._classes.get(name, make, PATIENCE_SECONDS, version)).current

    async def representative(self, name: str, first: ClassMember, most: int) -> Shape:
        """A near class stores its own. That of an exact class is its first member."""
        if first.pose is None:
            if (packed := await fetch_near.representative(self.context.router, name)) is None:
                raise Error(Code.UNKNOWN_SET, f"there is no class {quote(name)}, or no longer")
            return await self.drawing(_unpacked, packed, most)
        rows = await self.rows(first.set)
        shape = await self._set(first.set, rows, most)
        if shape.is_current:
            if self.is_unchanged(first.set, rows, first.at):
                return shape
            signed = await self._sign(first.set, rows)
            if signed.signature == name and _is_one_place(signed.pose, first.pose.to_pose()):
                return shape
        raise Error(Code.UNAVAILABLE, f"set {quote(first.set)} has changed since it was signed")

    async def _set(self, name: str, rows: SetRows, most: int) -> Shape:
        sample = await self.context.sets.sample(name, rows, most, self.drawing)
        count = merge(name, rows.pieces(name), self.context.field).count
        shape = await self.drawing(_shape, sample.entries, count, sample.is_whole)
        return replace(shape, is_current=sample.is_current)

    async def _sign(self, name: str, rows: SetRows) -> Signature:
        """Passes run on the reader's own threads, so they are charged by the clock."""
        pieces = rows.pieces(name).values()
        if sum(each.sketch.count for each in pieces if each.is_outgrown) > _MOST_SIGNED_POINTS:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"the page signs sets of up to {_MOST_SIGNED_POINTS:,} points; "
                "use `congruo ask sign`, and search for the signature",
            )
        await self.drawing.spend(0)
        began, cpu = time.monotonic(), time.process_time()
        try:
            return await signature_of(self.context, name, self.drawing, rows.positions)
        finally:
            self.drawing.charge(min(time.monotonic() - began, time.process_time() - cpu))


def _version(name: str, rows: SetRows) -> Hashable:
    own = sorted(rows.rows.get(name, {}).items())
    return rows.topic.id, *((partition, blake2b(row).digest()) for partition, row in own)


def _is_one_place(now: Pose | None, then: Pose) -> bool:
    return now is not None and (now.centroid, now.frame) == (then.centroid, then.frame)


def _shape(entries: list[Entry], count: int, is_whole: bool) -> Shape:
    return Shape(cloud_of(entries) if entries else None, count, is_whole)


def _unpacked(packed: bytes, most: int) -> Shape:
    # This brings in SciPy, which a worker without near classes never needs.
    from congruo.tolerance.shape import unpack

    table = unpack(packed)
    count = len(table.rows)
    rows = table.rows[random.Random(0).sample(range(count), min(count, most))].tolist()
    entries: list[Entry] = [
        (tuple(map(Fraction, row[1::2], row[2::2])), 1, table.labels[row[0]]) for row in rows
    ]
    return _shape(entries, count, count <= most)
