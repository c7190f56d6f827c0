"""Fetches a set's near class, a representative or cells of the index, from their worker."""

from fractions import Fraction
from typing import Annotated

from pydantic import ConfigDict, Field

from congruo_schemas.base import Outgoing
from congruo_schemas.catalog import ClassList, ClassPage
from congruo_schemas.near import NearMember, NoNearClass
from congruo_service.queries.class_query import ClassQuery, LargestQuery
from congruo_service.queries.fetch_classes import ClassRoutes
from congruo_service.queries.near_placement import (
    bucket_partition,
    bucket_tag,
    class_partition,
    owners,
)
from congruo_service.queries.router import Route, Router


class ChunkQuery(Outgoing):
    near_class: str
    number: int = Field(ge=0, lt=2**32)


class ChunkReply(Outgoing):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    chunks: int = 0
    """How many the representative has. 0 if there is no such class."""
    chunk: bytes = b""


class CellsQuery(Outgoing):
    partition: int
    cells: list[Annotated[str, Field(pattern="^[0-9a-f]{24}$")]]


class CellsReply(Outgoing):
    """Some cells of the index, and what the classes were made under."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    tolerance: Fraction
    reflect: bool
    cells: dict[str, list[tuple[str, bytes]]]

    def in_cell(self, cell: bytes) -> list[tuple[str, bytes]] | None:
        return self.cells.get(cell.hex())


class StandingsQuery(Outgoing):
    sets: list[str]
    partitions: list[int]


class Standing(Outgoing):
    number: int = 0
    """Of the set's last finished move. 0 if none of the partitions has one."""
    member: NearMember | None = None
    no_class: NoNearClass | None = None


class StandingsReply(Outgoing):
    sets: dict[str, Standing]


NEAR = ClassRoutes(
    Route("near-members", ClassQuery, ClassPage, "near", owners),
    Route("near-largest", LargestQuery, ClassList, "near", owners),
    class_partition,
)
CHUNK = Route("near-chunk", ChunkQuery, ChunkReply, "near", owners)
CELLS = Route("near-cells", CellsQuery, CellsReply, "near", owners)
STANDINGS = Route("near-standings", StandingsQuery, StandingsReply, "near", owners)


async def representative(router: Router, name: str) -> bytes | None:
    """As `congruo.tolerance.shape` packs it. None if the class has no member."""
    chunks: list[bytes] = []
    while True:
        (reply,) = await router.ask(
            CHUNK,
            lambda _: ChunkQuery(near_class=name, number=len(chunks)),
            lambda count: [class_partition(name, count)],
        )
        if not reply.chunks:
            return None
        chunks.append(reply.chunk)
        if len(chunks) >= reply.chunks:
            return b"".join(chunks)


async def cells(router: Router, dimension: int, points: int, wanted: list[bytes]) -> CellsReply:
    (reply,) = await router.ask(
        CELLS,
        lambda own: CellsQuery(partition=own[0], cells=[each.hex() for each in wanted]),
        lambda count: [bucket_partition(bucket_tag(dimension, points), count)],
    )
    return reply


async def standings(router: Router, names: list[str]) -> dict[str, Standing]:
    """Any partition may hold a set. Two can answer if it changes hands between their replies."""
    replies = await router.ask(STANDINGS, lambda own: StandingsQuery(sets=names, partitions=own))
    found = sorted(
        (it for reply in replies for it in reply.sets.items()), key=lambda it: it[1].number
    )
    return dict.fromkeys(names, Standing()) | dict(found)
