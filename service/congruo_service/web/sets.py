"""The routes under `/sets`."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from typing import NamedTuple
from urllib.parse import quote as percent_encode
from urllib.parse import urlencode

from aiohttp import web

from congruo import Code, Error
from congruo.points.events import bounded_text, set_id
from congruo_schemas.sets import ListedSet, SetList, SetSummary
from congruo_service.context import Context
from congruo_service.queries.class_query import parse_flag, parse_limit
from congruo_service.queries.fetch_errors import sets_with_errors
from congruo_service.queries.fetch_pieces import set_ids
from congruo_service.queries.router import Router
from congruo_service.queries.set_rows import SetRows, merge, offsets_record
from congruo_service.web.points import set_points
from congruo_service.web.replies import reply

_IDS_AT_ONCE = 10_000
_MOST_ROUNDS = 10
"""After so many fetches a search for `contains` ends its page, and the next page goes on."""


class Listed(NamedTuple):
    codes: dict[str, str | None]
    """The sets, with their errors if those were asked for. Some may have been cleared."""
    after: str | None
    """Where the next page starts. None on the last."""
    total: int | None


async def listed_ids(
    router: Router, contains: str, only_errors: bool, start: str, limit: int
) -> Listed:
    """A page of the ids after `start` that hold some text. It sees committed rows only."""
    found: dict[str, str | None] = {}
    after: str | None = start
    wanted, most, total = contains.casefold(), _IDS_AT_ONCE if contains else limit + 1, None
    for _ in range(_MOST_ROUNDS):
        if after is None or len(found) > limit:
            break
        codes: Mapping[str, str | None]
        if only_errors:
            codes, total = await sets_with_errors(router, after, most)
        else:
            codes = dict.fromkeys(await set_ids(router, after, most))
        found |= {name: code for name, code in codes.items() if wanted in name.casefold()}
        after = max(codes) if len(codes) == most else None
    page = dict(islice(found.items(), limit))
    return Listed(page, max(page) if len(found) > limit else after, total)


async def listed(context: Context, request: web.Request) -> web.Response:
    """A page of the sets, in the order of their ids' bytes."""
    given = request.query
    limit, only_errors = parse_limit(given), parse_flag(given, "errors")
    contains = bounded_text(given.get("contains", ""), "'contains'")
    start = bounded_text(given.get("after", ""), "set id")
    # This has the folds commit every event that has been acknowledged.
    await context.sets.fetch([], urgent=True)
    found, after, total = await listed_ids(context.router, contains, only_errors, start, limit)
    rows = await context.sets.fetch(list(found), urgent=True)
    counts = await context.executor.urgent(_counts, rows, found)
    query = after and urlencode({**given, "after": after}, quote_via=percent_encode)
    sets = [ListedSet(set=name, count=n, error=found[name]) for name, n in counts.items()]
    return reply(SetList(sets=sets, next=query and f"/sets?{query}", total=total))


def _counts(rows: SetRows, codes: Mapping[str, str | None]) -> dict[str, int]:
    """A set that has been cleared, and is yet to be forgotten, is left out.

    One with an error is not, since deletes of absent points can cancel the rest of a sketch.
    """
    return {
        name: sum(piece.sketch.count for piece in rows.pieces(name).values())
        for name, code in codes.items()
        if code or not rows.are_blank(name)
    }


async def summary(context: Context, request: web.Request) -> web.Response:
    return await _summary(context, set_id(request.match_info["id"]))


async def points(context: Context, request: web.Request) -> web.StreamResponse:
    name = set_id(request.match_info["id"])
    try:
        return await set_points(request, name, context)
    except Error as error:
        # A slash in an id need not be encoded, so this may ask for the set "<name>/points".
        if error.code == Code.UNKNOWN_SET and not request.query:
            with suppress(Error):
                return await _summary(context, set_id(f"{name}/points"))
        raise


async def _summary(context: Context, name: str) -> web.Response:
    rows = await context.sets.fetch([name], urgent=True)
    pieces = rows.pieces(name)
    sketch = merge(name, pieces, context.field)
    record = SetSummary(
        set=name,
        count=sketch.count,
        dimension=sketch.dimensions[0] if len(sketch.dimensions) == 1 else None,
        rejected_events=sum(piece.rejected for piece in pieces.values()),
        at=offsets_record(rows.positions),
    )
    return reply(record)
