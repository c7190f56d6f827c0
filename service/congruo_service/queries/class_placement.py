"""Which partition holds a class, and which worker holds that partition."""

import zlib
from dataclasses import dataclass
from typing import Self

from congruo import Code, Error
from congruo_service.kafka.cluster import Cluster, tag_of
from congruo_service.queries.router import Owners

OWNER_PREFIX = "congruo-catalog@"
"""A catalog's `client.id` is this and its worker's URL, as a fold's is."""


def class_partition(signature: str, partitions: int) -> int:
    """Mirror images differ in their last character only, so they share a partition."""
    return zlib.crc32(signature[:-1].encode()) % partitions


@dataclass(frozen=True)
class CatalogTopics:
    """The catalog's two topics, as they now stand."""

    partitions: int
    moves_id: str
    edition: str
    """Digests their ids, and names the group and the local state. So if one of them is made
    again, the catalog reads every move again, and trusts nothing on its disk."""

    @classmethod
    def find(cls, cluster: Cluster) -> Self:
        names = cluster.names
        wanted = [names.signatures, names.catalog_moves, names.catalog_members]
        found = cluster.existing(wanted)
        if missing := [name for name in wanted if name not in found]:
            raise Error(
                Code.UNAVAILABLE,
                f"the topic {missing[0]} does not exist; start a worker with the catalog role",
            )
        partitions = found[names.signatures].partitions
        for topic in found.values():
            if topic.partitions != partitions:
                raise Error(
                    Code.INCOMPATIBLE_STATE,
                    f"{names.signatures} has {partitions} partitions and {topic.name} has "
                    f"{topic.partitions}; stop the workers and run `congruo reset`",
                )
        moves, members = found[names.catalog_moves], found[names.catalog_members]
        return cls(partitions, moves.id, f"{tag_of(moves, members):08x}")


def owners(cluster: Cluster) -> Owners:
    found, names = CatalogTopics.find(cluster), cluster.names
    group = names.catalog_groups + found.edition
    return Owners(found.partitions, cluster.owners(group, names.catalog_moves))
