"""One page of a class. Its cost does not depend on the size of the class."""

import heapq
from collections.abc import Iterator
from itertools import islice

from congruo.protocol.signature import mirror_of
from congruo_schemas.catalog import ClassPage
from congruo_service.catalog.store import MemberCopy
from congruo_service.queries.class_query import ClassQuery


def page(store: MemberCopy, partition: int, query: ClassQuery) -> ClassPage:
    hands = {query.signature, mirror_of(query.signature)} if query.reflect else {query.signature}

    def sets_of(hand: str) -> Iterator[tuple[str, bool]]:
        members = store.members(partition, hand, query.after)
        return ((name, hand != query.signature) for name, _ in members)

    # Python start text by code points, which is the order of its UTF-8.
    found = list(islice(heapq.merge(*map(sets_of, hands)), query.limit + 1))
    shown = found[: query.limit]
    return ClassPage(
        size=sum(store.size(partition, hand) for hand in hands),
        sets=[name for name, _ in shown],
        mirrored=[name for name, is_mirrored in shown if is_mirrored],
        next=query.path_after(shown[-1][0]) if len(found) > len(shown) else None,
    )
