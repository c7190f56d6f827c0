"""Answers queries about classes. The cost depends on the size of the page alone."""

import heapq
import json
from collections.abc import Iterator
from itertools import islice

from congruo_schemas.catalog import ClassList, ClassMember, ClassPage, ClassSize
from congruo_service.classes.index import ClassIndex
from congruo_service.queries.class_query import ClassQuery, LargestQuery, hands
from congruo_service.state.store import Store


def page(index: ClassIndex, query: ClassQuery) -> ClassPage:
    classes = hands(query.signature) if query.reflect else (query.signature,)

    def members_of(class_name: str) -> Iterator[tuple[str, bool, bytes]]:
        members = index.members(class_name, query.after)
        return ((name, class_name != query.signature, record) for name, record in members)

    # Python sorts text by code points, which is the order of its UTF-8.
    found = list(islice(heapq.merge(*map(members_of, classes)), query.limit + 1))
    shown = found[: query.limit]
    return ClassPage(
        size=sum(map(index.size, classes)),
        sets=[name for name, _, _ in shown],
        mirrored=[name for name, is_mirrored, _ in shown if is_mirrored],
        next=query.path_after(shown[-1][0]) if len(found) > len(shown) else None,
        members=[_member(name, record) for name, _, record in shown] if query.members else None,
    )


def largest(store: Store, query: LargestQuery) -> ClassList:
    """The caller must own the query's partitions."""
    indexes = [ClassIndex(store, partition) for partition in query.partitions]
    after = (query.after.signature, query.after.size) if query.after else None
    merged = heapq.merge(*(each.largest(after) for each in indexes), key=lambda c: (-c[1], c[0]))
    totals = [each.totals() for each in indexes]
    return ClassList(
        classes=[ClassSize(signature=name, size=n) for name, n in islice(merged, query.limit)],
        total_classes=sum(each.classes for each in totals),
        total_sets=sum(each.sets for each in totals),
    )


def _member(name: str, record: bytes) -> ClassMember:
    return ClassMember.model_validate(json.loads(record) | {"set": name})
