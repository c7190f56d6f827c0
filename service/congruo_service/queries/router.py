"""Sends a query to the workers that own its partitions, and waits out rebalances."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import aiohttp
from pydantic import ValidationError

from congruo import Code, Error
from congruo.errors import invalid
from congruo_schemas.base import Outgoing
from congruo_schemas.results import ErrorResult
from congruo_service.kafka.cluster import Cluster
from congruo_service.runtime.retry import until_available

Query = TypeVar("Query", bound=Outgoing)
Reply = TypeVar("Reply", bound=Outgoing)

PATH = "/internal/"

_RETRY_SECONDS = 0.1


class Owners(NamedTuple):
    partitions: int
    urls: Mapping[int, str]


@dataclass(frozen=True, eq=False)
class Route(Generic[Query, Reply]):
    """A kind of query that one stage answers."""

    name: str
    query: type[Query]
    reply: type[Reply]
    role: str
    find_owners: Callable[[Cluster], Owners]
    """It blocks, and raises `unavailable`."""


class _Server(NamedTuple):
    route: Route[Any, Any]
    answer: Callable[[Any], Awaitable[Any]]
    owned: Callable[[], Collection[int]]


class Router:
    def __init__(
        self, cluster: Cluster, url: str, session: aiohttp.ClientSession, patience: float
    ) -> None:
        self.url = url
        """Where other workers reach this one."""
        self.patience = patience
        self.cluster, self._session = cluster, session
        self._servers: dict[str, _Server] = {}
        self._owners: dict[str, Owners] = {}
        """Kept until a query fails. A worker that has lost a partition refuses queries for it."""
        self._obstacles: dict[str, str] = {}

    @contextmanager
    def serving(
        self,
        route: Route[Query, Reply],
        answer: Callable[[Query], Awaitable[Reply]],
        owned: Callable[[], Collection[int]] = tuple,
    ) -> Iterator[None]:
        """This worker answers meanwhile. Queries for `owned` partitions skip the search for it."""
        self._servers[route.name] = _Server(route, answer, owned)
        try:
            yield
        finally:
            del self._servers[route.name]

    async def answer(self, name: str, body: bytes) -> Outgoing:
        """Answers another worker."""
        server = self._server(name)
        try:
            query = server.route.query.model_validate_json(body)
        except ValidationError:
            raise invalid(f"the body is not a query for {name}") from None
        reply: Outgoing = await server.answer(query)
        return reply

    async def owners(self, route: Route[Any, Any]) -> Owners:
        if (known := self._owners.get(route.name)) is None:
            known = await asyncio.to_thread(route.find_owners, self.cluster)
            self._owners[route.name] = known
        return known

    async def ask(
        self,
        route: Route[Query, Reply],
        query: Callable[[list[int]], Query],
        partitions: Collection[int] | Callable[[int], Collection[int]] = range,
    ) -> list[Reply]:
        """A reply from each owner. Raises `unavailable` once the patience has run out.

        `query` says what to ask the owner of some partitions. `partitions` are those that must
        answer, or picks them given how many there are.
        """

        async def attempt() -> list[Reply]:
            try:
                wanted = partitions
                if callable(wanted):
                    wanted = wanted((await self.owners(route)).partitions)
                shares = await self._shares(route, wanted)
                return await asyncio.gather(*(self._ask(u, route, query(own)) for u, own in shares))
            except Error:
                self._owners.pop(route.name, None)
                raise

        with suppress(TimeoutError):
            async with asyncio.timeout(self.patience):
                show = partial(self.note, route)
                return await until_available(attempt, pause=_RETRY_SECONDS, show=show)
        raise self.gave_up(route)

    def note(self, route: Route[Any, Any], obstacle: str) -> None:
        self._obstacles[route.name] = obstacle

    def obstacle(self, route: Route[Any, Any]) -> str:
        """Why the last attempt failed."""
        return self._obstacles.get(route.name, f"no {route.role} has answered yet")

    def gave_up(self, route: Route[Any, Any]) -> Error:
        return Error(Code.UNAVAILABLE, f"gave up after {self.patience:g} s: {self.obstacle(route)}")

    async def _shares(
        self, route: Route[Any, Any], partitions: Collection[int]
    ) -> Collection[tuple[str, list[int]]]:
        server = self._servers.get(route.name)
        local = server.owned() if server else ()
        shares: dict[str, list[int]] = defaultdict(list)
        for partition in partitions:
            url = self.url if partition in local else (await self.owners(route)).urls.get(partition)
            if url is None:
                raise Error(
                    Code.UNAVAILABLE,
                    f"no worker owns partition {partition} of the {route.role}; "
                    f"start one with the {route.role} role",
                )
            shares[url].append(partition)
        return shares.items()

    def _server(self, name: str) -> _Server:
        if name not in self._servers:
            raise Error(Code.UNAVAILABLE, "the stage that would answer is not running there")
        return self._servers[name]

    async def _ask(self, url: str, route: Route[Query, Reply], query: Query) -> Reply:
        try:
            if url == self.url:
                reply: Reply = await self._server(route.name).answer(query)
                return reply
            async with self._session.post(
                url + PATH + route.name, data=query.to_bytes()
            ) as response:
                body = await response.read()
            if response.status == 200:
                return route.reply.model_validate_json(body)
            problem = ErrorResult.model_validate_json(body).error.message
        except Error as error:
            problem = error.message
        except (aiohttp.ClientError, TimeoutError) as error:
            problem = f"no answer ({str(error) or 'timed out'})"
        except ValidationError:
            problem = "the reply is not a worker's; check its CONGRUO_ADVERTISED_URL"
        raise Error(Code.UNAVAILABLE, f"the worker at {url}: {problem}")
