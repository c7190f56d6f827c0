"""The routes under `/classes`, and `/membership`."""

from collections.abc import AsyncIterator

from aiohttp import web

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.errors import quote
from congruo.points.batch import Batch
from congruo.points.events import set_id
from congruo_schemas.near import Membership, NoNearClass
from congruo_service.context import Context
from congruo_service.queries import class_query, fetch_near
from congruo_service.queries.fetch_classes import EXACT, ClassRoutes, class_page, largest_classes
from congruo_service.queries.near_placement import checked_tag
from congruo_service.web.points import streamed
from congruo_service.web.replies import reply
from congruo_service.web.signing import signature_of

_NO_ANSWER = (Code.UNKNOWN_SET, Code.UNAVAILABLE, Code.INCOMPATIBLE_STATE)


def routes_of(name: str, field: Field) -> ClassRoutes:
    """The way to the class of this name. Raises if no class can have it."""
    if name.startswith(class_query.NEAR_PREFIX):
        checked_tag(name)
        return fetch_near.NEAR
    class_query.check_signature(name, field)
    return EXACT


async def largest(context: Context, request: web.Request) -> web.Response:
    limit = class_query.parse_limit(request.query)
    routes = fetch_near.NEAR if class_query.parse_flag(request.query, "near") else EXACT
    return reply(await largest_classes(context.router, routes, limit))


async def members(context: Context, request: web.Request) -> web.Response:
    routes = routes_of(name := request.match_info["signature"], context.field)
    query = class_query.parse_query(name, request.query)
    return reply(await class_page(context.router, routes, query))


async def representative(context: Context, request: web.Request) -> web.StreamResponse:
    checked_tag(name := request.match_info["name"])
    packed, compute = await packed_representative(context, name), context.executor.urgent
    # A worker without a tolerance never needs NumPy otherwise.
    from congruo.tolerance.shape import unpacked_entries

    unpacking = unpacked_entries(packed)

    async def batches() -> AsyncIterator[Batch]:
        while batch := await compute(next, unpacking, None):
            yield batch

    rest = batches()
    return await streamed(request, await anext(rest), rest, {}, compute)


async def packed_representative(context: Context, name: str) -> bytes:
    if (packed := await fetch_near.representative(context.router, name)) is None:
        raise Error(Code.UNKNOWN_SET, f"there is no class {quote(name)}, or no longer")
    return packed


async def membership(context: Context, request: web.Request) -> web.Response:
    name, signature = set_id(request.match_info["id"]), None
    try:
        signed = await signature_of(context, name, context.executor.urgent)
        signature = signed.signature if signed.count else None
    except Error as error:
        if error.code in _NO_ANSWER:
            raise
    try:
        found = (await fetch_near.standings(context.router, [name]))[name]
        near, why_not = found.member, found.no_class
    except Error as error:
        if error.code != Code.UNSUPPORTED:
            raise
        near, why_not = None, NoNearClass(set=name, reason=error.code, message=error.message)
    return reply(Membership(set=name, signature=signature, near=near, no_near_class=why_not))
