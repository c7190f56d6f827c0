"""The routes for a near class's representative, and for the classes that a set is in."""

from collections.abc import AsyncIterator

from aiohttp import web

from congruo import Code, Error
from congruo.errors import quote
from congruo.points.batch import Batch
from congruo.points.events import set_id
from congruo_schemas.near import Membership, NoNearClass
from congruo_service.context import Context
from congruo_service.queries import fetch_near
from congruo_service.queries.near_placement import checked_tag
from congruo_service.web.points import streamed
from congruo_service.web.replies import reply
from congruo_service.web.signing import signature_of

_NO_ANSWER = (Code.UNKNOWN_SET, Code.UNAVAILABLE, Code.INCOMPATIBLE_STATE)


class NearRoutes:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._compute = context.executor.urgent

    async def representative(self, request: web.Request) -> web.StreamResponse:
        checked_tag(name := request.match_info["name"])
        if (packed := await fetch_near.representative(self._context.router, name)) is None:
            raise Error(Code.UNKNOWN_SET, f"there is no class {quote(name)}, or no longer")
        # A worker without a tolerance never needs NumPy otherwise.
        from congruo.tolerance.shape import unpacked_entries

        unpacking = unpacked_entries(packed)

        async def batches() -> AsyncIterator[Batch]:
            while batch := await self._compute(next, unpacking, None):
                yield batch

        rest = batches()
        return await streamed(request, await anext(rest), rest, {}, self._compute)

    async def membership(self, request: web.Request) -> web.Response:
        name = set_id(request.match_info["id"])
        signature = await self._signature(name)
        try:
            found = (await fetch_near.standings(self._context.router, [name]))[name]
        except Error as error:
            if error.code != Code.UNSUPPORTED:
                raise
            found = fetch_near.Standing(
                no_class=NoNearClass(set=name, reason=error.code, message=error.message)
            )
        return reply(
            Membership(
                set=name, signature=signature, near=found.member, no_near_class=found.no_class
            )
        )

    async def _signature(self, name: str) -> str | None:
        """Of the set as it is now."""
        try:
            signed = await signature_of(self._context, name, self._compute)
            return signed.signature if signed.count else None
        except Error as error:
            if error.code in _NO_ANSWER:
                raise
            return None
