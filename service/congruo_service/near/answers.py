"""Answers queries about near classes, from the rows of the last commit."""

from congruo_schemas.catalog import ClassList, ClassPage
from congruo_schemas.near import NearMember
from congruo_service.classes import pages
from congruo_service.classes.index import ClassIndex, Totals, member_key
from congruo_service.near.grouping import Grouping
from congruo_service.near.rows import (
    STANDING,
    Standing,
    chunk_key,
    class_key,
    read_class,
    read_standing,
    stored_in_cell,
)
from congruo_service.queries import fetch_near
from congruo_service.queries.class_query import ClassQuery, LargestQuery
from congruo_service.queries.fetch_near import (
    CellsQuery,
    CellsReply,
    ChunkQuery,
    ChunkReply,
    StandingsQuery,
    StandingsReply,
)
from congruo_service.queries.near_placement import class_partition
from congruo_service.state.committed import CommittedRows
from congruo_service.state.store import Store


class Answers:
    def __init__(self, shown: CommittedRows, partitions: int, grouping: Grouping) -> None:
        self._shown, self._partitions, self._grouping = shown, partitions, grouping

    async def members(self, query: ClassQuery) -> ClassPage:
        partition = class_partition(query.signature, self._partitions)
        with self._shown.reading([partition]) as (store, _, _):
            return pages.page(ClassIndex(store, partition), query)

    async def largest(self, query: LargestQuery) -> ClassList:
        with self._shown.reading(query.partitions) as (store, _, _):
            return pages.largest(store, query)

    async def chunk(self, query: ChunkQuery) -> ChunkReply:
        name, partition = query.near_class, class_partition(query.near_class, self._partitions)
        with self._shown.reading([partition]) as (store, _, _):
            if (row := store.get(partition, class_key(name))) is None:
                return ChunkReply()
            chunk = store.get(partition, chunk_key(name, query.number)) or b""
            return ChunkReply(chunks=read_class(row).chunks, chunk=chunk)

    async def cells(self, query: CellsQuery) -> CellsReply:
        with self._shown.reading([query.partition]) as (store, _, _):
            found = {
                x: stored_in_cell(store, query.partition, bytes.fromhex(x)) for x in query.cells
            }
        tolerance, reflect = self._grouping.tolerance, self._grouping.reflect
        cells = {cell: entries for cell, entries in found.items() if entries}
        return CellsReply(tolerance=tolerance, reflect=reflect, cells=cells)

    async def standings(self, query: StandingsQuery) -> StandingsReply:
        keys = [STANDING + name.encode() for name in query.sets]
        with self._shown.reading(query.partitions) as (store, _, _):
            found = {
                name: _in_full(store, partition, name, read_standing(row))
                for partition in query.partitions
                for name, row in zip(query.sets, store.get_each(partition, keys), strict=True)
                if row
            }
        return StandingsReply(sets=found)

    def totals(self) -> list[Totals]:
        with self._shown.reading() as (store, _, positions):
            return [ClassIndex(store, partition).totals() for partition in positions]


def _in_full(store: Store, partition: int, name: str, standing: Standing) -> fetch_near.Standing:
    if standing.near_class is None:
        return fetch_near.Standing.model_validate(standing, from_attributes=True)
    record = store.get(partition, member_key(standing.near_class, name)) or b""
    return fetch_near.Standing(
        number=standing.number, member=NearMember.model_validate_json(record)
    )
