"""Sends a query to the workers that own its partitions, or to standbys while one is away."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, Generic, NamedTuple, TypeVar

import aiohttp
from pydantic import ValidationError

from congruo import Code, Error
from congruo.errors import invalid
from congruo_schemas.base import Outgoing
from congruo_schemas.results import ErrorResult
from congruo_service.kafka.cluster import Cluster
from congruo_service.runtime.batches import Batches
from congruo_service.runtime.retry import until_available

T = TypeVar("T")
Query = TypeVar("Query", bound=Outgoing)
Reply = TypeVar("Reply", bound=Outgoing)

PATH = "/internal/"

_RETRY_SECONDS = 0.1
_PROMPT_SECONDS = 0.5
"""A worker that is silent for so long may be gone, so a standby is asked as well."""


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


class StandIns(NamedTuple):
    """The workers that may answer a route's queries in its owners' place."""

    route: Route[Any, Any]
    find: Callable[[Cluster], Mapping[int, Sequence[str]]]
    """Their URLs, by partition. It blocks, and raises `unavailable`."""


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
        self._looks: dict[str, Batches[None, Any]] = {}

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
            known = await self._look_up(route.name, route.find_owners)
            self._owners[route.name] = known
        return known

    async def ask(
        self,
        route: Route[Query, Reply],
        query: Callable[[list[int]], Query],
        partitions: Collection[int] | Callable[[int], Collection[int]] = range,
        stand_ins: StandIns | None = None,
    ) -> list[Reply]:
        """A reply from each owner. Raises `unavailable` once the patience has run out.

        `query` says what to ask the owner of some partitions. `partitions` are those that must
        answer, or picks them given how many there are.
        """

        async def ask_share(url: str | None, own: list[int]) -> list[Reply]:
            async def ask_owner() -> list[Reply]:
                if url is None:
                    raise _unowned(route, own[0])
                return [await self._ask(url, route, query(own))]

            if stand_ins is None or set(own) <= set(self._local(route)):
                return await ask_owner()
            ask_others = partial(self._ask_stand_ins, route, stand_ins, query, own, url)
            return await _first_answer([ask_owner, ask_others])

        async def attempt() -> list[Reply]:
            try:
                wanted = partitions
                if callable(wanted):
                    wanted = wanted((await self.owners(route)).partitions)
                shares = await self._shares(route, wanted, may_lack_owners=bool(stand_ins))
                replies = await asyncio.gather(*(ask_share(*share) for share in shares))
                return list(chain.from_iterable(replies))
            except (Error, asyncio.CancelledError):
                # A caller may give up on a silent worker sooner than the connection does.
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

    async def _look_up(self, name: str, find: Callable[[Cluster], T]) -> T:
        """Callers share a look, so that they do not flood Kafka while a worker is away."""

        async def for_all(callers: list[None]) -> list[T]:
            return [await asyncio.to_thread(find, self.cluster)] * len(callers)

        found: T = await self._looks.setdefault(name, Batches(for_all))(None)
        return found

    def _local(self, route: Route[Any, Any]) -> Collection[int]:
        return server.owned() if (server := self._servers.get(route.name)) else ()

    async def _shares(
        self, route: Route[Any, Any], partitions: Collection[int], may_lack_owners: bool
    ) -> Collection[tuple[str | None, list[int]]]:
        local = self._local(route)
        shares: dict[str | None, list[int]] = defaultdict(list)
        for partition in partitions:
            url = self.url if partition in local else (await self.owners(route)).urls.get(partition)
            if url is None and not may_lack_owners:
                raise _unowned(route, partition)
            shares[url].append(partition)
        return shares.items()

    async def _ask_stand_ins(
        self,
        route: Route[Query, Reply],
        stand_ins: StandIns,
        query: Callable[[list[int]], Query],
        partitions: list[int],
        owner: str | None,
    ) -> list[Reply]:
        """This worker first. The owner comes last: it has a copy too, while it restores."""
        # Who is in the group is likely to change, and a standby's answer would not show that.
        self._owners.pop(route.name, None)
        known = await self._look_up(stand_ins.route.name, stand_ins.find)
        shares: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for partition in partitions:
            if partition not in known:
                raise _unowned(route, partition)
            urls = sorted(known[partition], key=lambda url: (url != self.url, url == owner))
            shares[tuple(urls)].append(partition)
        theirs: Route[Query, Reply] = stand_ins.route
        return await asyncio.gather(
            *(
                _first_answer([partial(self._ask, url, theirs, query(own)) for url in urls])
                for urls, own in shares.items()
            )
        )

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


def _unowned(route: Route[Any, Any], partition: int) -> Error:
    return Error(
        Code.UNAVAILABLE,
        f"no worker owns partition {partition} of the {route.role}; "
        f"start one with the {route.role} role",
    )


async def _first_answer(attempts: Iterable[Callable[[], Awaitable[T]]]) -> T:
    """Each starts once the one before fails or is slow. If all fail, the first's error counts."""
    started: list[asyncio.Future[T]] = []
    waiting = iter(attempts)
    try:
        while True:
            if attempt := next(waiting, None):
                started.append(asyncio.ensure_future(attempt()))
            if not (running := [each for each in started if not each.done()]):
                return started[0].result()
            done, _ = await asyncio.wait(
                running, timeout=_PROMPT_SECONDS, return_when=asyncio.FIRST_COMPLETED
            )
            if answers := [each.result() for each in done if not each.exception()]:
                return answers[0]
    finally:
        for each in started:
            each.cancel()
            # It may fail rather than stop, and nobody else will look at that.
            each.add_done_callback(lambda ended: ended.cancelled() or ended.exception())
