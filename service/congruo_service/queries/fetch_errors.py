"""Asks the signers which sets had an error when they were last signed."""

import heapq
from itertools import islice

from congruo_schemas.base import Outgoing
from congruo_schemas.pieces import IdsQuery
from congruo_service.kafka.cluster import Cluster
from congruo_service.queries.router import Owners, Route, Router


class ErrorsReply(Outgoing):
    sets: list[tuple[str, str]]
    """Ids in the order of their bytes, each with its error's code."""
    total: int


def _owners(cluster: Cluster) -> Owners:
    names = cluster.names
    partitions = cluster.topic(names.changes).partitions
    return Owners(partitions, cluster.owners(names.signer_group, names.changes))


ERRORS = Route("errors", IdsQuery, ErrorsReply, "signer", _owners)


async def sets_with_errors(router: Router, after: str, limit: int) -> tuple[dict[str, str], int]:
    """The codes of the first so many after this id, and how many such sets there are in all."""
    replies = await router.ask(
        ERRORS, lambda own: IdsQuery(partitions=own, after=after, limit=limit)
    )
    merged = heapq.merge(*(reply.sets for reply in replies))
    return dict(islice(merged, limit)), sum(reply.total for reply in replies)
