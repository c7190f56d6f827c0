"""Fetches a set's near class, or a class's representative, from the worker that holds it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import ConfigDict, Field

from congruo_schemas.base import Outgoing
from congruo_schemas.catalog import ClassList, ClassPage
from congruo_schemas.near import NearMember, NoNearClass
from congruo_service.queries.class_query import ClassQuery, LargestQuery
from congruo_service.queries.fetch_classes import ClassRoutes
from congruo_service.queries.near_placement import class_partition, owners
from congruo_service.queries.router import Route, Router

Query = TypeVar("Query", bound=Outgoing)


class ChunkQuery(Outgoing):
    near_class: str
    number: int = Field(ge=0, lt=2**32)


class ChunkReply(Outgoing):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    chunks: int = 0
    """How many the representative has. 0 if there is no such class."""
    chunk: bytes = b""


class StandingQuery(Outgoing):
    set: str
    partitions: list[int]


class StandingReply(Outgoing):
    number: int = 0
    """Of the set's last finished move. 0 if none of the partitions has one."""
    member: NearMember | None = None
    no_class: NoNearClass | None = None


NEAR = ClassRoutes(
    Route("near-members", ClassQuery, ClassPage, "near", owners),
    Route("near-largest", LargestQuery, ClassList, "near", owners),
    class_partition,
)
CHUNK = Route("near-chunk", ChunkQuery, ChunkReply, "near", owners)
STANDING = Route("near-standing", StandingQuery, StandingReply, "near", owners)


async def representative(router: Router, name: str) -> bytes | None:
    """As `congruo.tolerance.shape` packs it. None if the class has no member."""
    chunks: list[bytes] = []
    question = _Question(router, name, lambda _: ChunkQuery(near_class=name, number=len(chunks)))
    while True:
        (reply,) = await router.ask(CHUNK, question)
        if not reply.chunks:
            return None
        chunks.append(reply.chunk)
        if len(chunks) >= reply.chunks:
            return b"".join(chunks)


async def standing(router: Router, name: str) -> StandingReply:
    """Any partition may hold the set. Two can answer if it changes hands between their replies."""
    question = _Question(router, None, lambda own: StandingQuery(set=name, partitions=own))
    return max(await router.ask(STANDING, question), key=lambda reply: reply.number)


@dataclass(frozen=True)
class _Question(Generic[Query]):
    router: Router
    near_class: str | None
    """None asks every partition."""
    make: Callable[[list[int]], Query]

    async def partitions(self) -> list[int]:
        route = STANDING if self.near_class is None else CHUNK
        count = (await self.router.owners(route)).partitions
        return [class_partition(self.near_class, count)] if self.near_class else list(range(count))

    def query(self, partitions: list[int]) -> Query:
        return self.make(partitions)
