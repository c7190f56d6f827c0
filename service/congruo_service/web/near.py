"""The routes for a near class's representative, and for the classes that a set is in."""

import asyncio

from aiohttp import web

from congruo import Code, Error
from congruo.algorithms import Options, signing
from congruo.errors import quote
from congruo.points.events import set_id
from congruo.protocol.passes import Task
from congruo_schemas.near import Membership, NoNearClass
from congruo_service.client import encoding
from congruo_service.context import Context
from congruo_service.queries import fetch_near
from congruo_service.queries.fetch_pieces import PieceFetcher
from congruo_service.queries.near_placement import checked_tag
from congruo_service.sets.compute import Compute
from congruo_service.web.replies import reply

_NO_ANSWER = (Code.UNKNOWN_SET, Code.UNAVAILABLE, Code.INCOMPATIBLE_STATE)


class NearRoutes:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._fetcher = PieceFetcher(context.cluster, context.router, urgent=True)
        self._compute = Compute("web", 2, urgent=True)

    async def representative(self, request: web.Request) -> web.StreamResponse:
        checked_tag(name := request.match_info["name"])
        if (packed := await fetch_near.representative(self._context.router, name)) is None:
            raise Error(Code.UNKNOWN_SET, f"there is no class {quote(name)}, or no longer")
        # A worker without a tolerance never needs NumPy otherwise.
        from congruo.tolerance.shape import unpacked_entries

        lines = (b"\n".join([*encoding.events(each), b""]) for each in unpacked_entries(packed))
        response = web.StreamResponse(
            headers={"Content-Type": "application/jsonl", "X-Content-Type-Options": "nosniff"}
        )
        await response.prepare(request)
        while part := await self._compute(next, lines, b""):
            await response.write(part)
        return response

    async def membership(self, request: web.Request) -> web.Response:
        name = set_id(request.match_info["id"])
        signature = await self._signature(name)
        try:
            found = await fetch_near.standing(self._context.router, name)
        except Error as error:
            if error.code != Code.UNSUPPORTED:
                raise
            found = fetch_near.StandingReply(
                no_class=NoNearClass(set=name, reason=error.code, message=error.message)
            )
        return reply(
            Membership(
                set=name, signature=signature, near=found.member, no_near_class=found.no_class
            )
        )

    async def _signature(self, name: str) -> str | None:
        """Of the set as it is now."""
        sets, compute = self._context.sets, self._compute
        try:
            async with asyncio.timeout(self._context.settings.job_time_seconds):
                stored = await sets.open(name, await self._fetcher.rows([name]), compute)
                task = Task(signing(stored, Options()))
                while readings := await compute(task.advance):
                    await sets.read(readings, compute)
                return task.outcome().signature if stored.count else None
        except TimeoutError:
            return None
        except Error as error:
            if error.code in _NO_ANSWER:
                raise
            return None
